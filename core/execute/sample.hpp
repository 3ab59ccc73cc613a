#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "core/execute/query_context.hpp"

namespace psidex::core {

/// `options.seed`, or else a fresh one.
[[nodiscard]] std::uint64_t seed_of(const QueryOptions& options);

/// A uniform sample of a stream, without replacement: the items with the least hashes. So it does
/// not depend on the order of the stream. Holds up to twice its size.
template <class Item>
class Sample {
 public:
  explicit Sample(std::uint64_t size) : size_(size) {}

  /// `hash` is a seeded hash of what tells the item from the others.
  void add(std::uint64_t hash, const Item& item) {
    if (hash > greatest_ || size_ == 0) return;
    items_.emplace_back(hash, item);
    if (items_.size() / 2 >= size_) trim();
  }

  /// The sample, ascending.
  [[nodiscard]] std::vector<Item> take() {
    trim();
    std::vector<Item> all;
    all.reserve(items_.size());
    for (const auto& [hash, item] : std::exchange(items_, {})) all.push_back(item);
    std::sort(all.begin(), all.end());
    return all;
  }

 private:
  void trim() {
    if (items_.size() <= size_) return;
    const auto end = items_.begin() + static_cast<std::ptrdiff_t>(size_);
    std::nth_element(items_.begin(), end, items_.end());
    greatest_ = end->first;
    items_.erase(end, items_.end());
  }

  std::uint64_t size_;
  std::uint64_t greatest_ = UINT64_MAX;
  std::vector<std::pair<std::uint64_t, Item>> items_;
};

/// `context.options.sample` of the hits of the query's pattern with this `number`, in collection
/// order. Where the index gives the occurrences as rows, only some randomly drawn rows are located.
/// Otherwise, and where too few of those are live and selected, all hits are found. The options
/// must have no limit.
[[nodiscard]] std::vector<Hit> sample_hits(const QueryContext& context, std::size_t number,
                                           std::uint64_t seed);

/// Calls give(first, end) for consecutive ranges of a sample of `count` results, until it returns
/// false. In a bucket, the names and the provenance of each range's documents are fetched together
/// first, since the caller would take a round for each.
bool give_sample(const QueryContext& context, std::size_t count,
                 const std::function<std::uint64_t(std::size_t)>& document_at,
                 const std::function<bool(std::size_t first, std::size_t end)>& give);

}  // namespace psidex::core
