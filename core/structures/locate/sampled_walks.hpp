#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "core/structures/count/counter.hpp"
#include "io/radix_sort.hpp"

namespace psidex::core {

/// Many walks along the text that advance together. The walks are visited in row order, so that
/// each page is fetched once a round and later pages can be requested ahead.
class WalkBatch {
 public:
  static constexpr unsigned kNumberBits = 16;
  /// The most walks of a batch. Larger batches share more pages.
  static constexpr std::size_t kMaxWalks = std::size_t{1} << kNumberBits;

  /// `number` < kMaxWalks identifies the walk. `row` may be any key below kMaxShardLength.
  void add(Row row, std::size_t number) { walks_.push_back(row << kNumberBits | number); }
  [[nodiscard]] bool empty() const { return walks_.empty(); }

  /// Calls visit(row, number) for each walk. `visit` may change `row`, and ends the walk by
  /// returning false. If the reader wants requests, request(row) is called well ahead of the visit.
  /// Rows that differ only in their lowest `page_bits` bits are assumed to share a page.
  /// prefetch(number) is called a few visits ahead, to warm the processor's cache.
  template <class Request, class Visit, class Prefetch = std::identity>
  void sweep(io::PageReader& reader, unsigned page_bits, const Request& request, const Visit& visit,
             const Prefetch& prefetch = {}) {
    if (!std::is_sorted(walks_.begin(), walks_.end())) io::radix_sort(walks_);
    const auto ends_page = [&](std::size_t at) {
      return at + 1 == walks_.size() || (walks_[at] ^ walks_[at + 1]) >> kNumberBits >> page_bits;
    };
    const std::size_t depth = reader.depth();
    std::size_t ahead = 0;
    std::size_t pages_ahead = 0;
    std::size_t kept = 0;
    for (std::size_t at = 0; at < walks_.size(); ++at) {
      if (at % 1024 == 0) reader.check_stop();
      if (pages_ahead < depth && walks_.size() > 1 && reader.wants_requests()) {
        for (ahead = std::max(ahead, at); ahead < walks_.size() && pages_ahead < depth; ++ahead) {
          request(walks_[ahead] >> kNumberBits);
          pages_ahead += ends_page(ahead) ? 1 : 0;
        }
      }
      if (at < ahead && ends_page(at)) --pages_ahead;
      if (at + 4 < walks_.size()) static_cast<void>(prefetch(walks_[at + 4] % kMaxWalks));
      Row row = walks_[at] >> kNumberBits;
      const std::size_t number = walks_[at] % kMaxWalks;
      if (visit(row, number)) walks_[kept++] = row << kNumberBits | number;
    }
    walks_.resize(kept);
  }

  /// Advances each walk by one step and calls visit(symbol, number), which ends the walk by
  /// returning false. `page_size` is the index's page size.
  template <class Visit>
  void step(io::PageReader& reader, const Counter& counter, std::size_t page_size,
            const Visit& visit) {
    sweep(
        reader, row_page_bits(page_size), [&](Row row) { counter.request_step(reader, row); },
        [&](Row& row, std::size_t number) {
          const Step taken = counter.step(reader, row);
          row = taken.row;
          return visit(taken.symbol, number);
        });
  }

  /// A count page or a page of marks holds about one row for each of its bytes, or more.
  [[nodiscard]] static unsigned row_page_bits(std::size_t page_size) {
    return static_cast<unsigned>(std::countr_zero(page_size));
  }
  /// A page of samples holds at least one sample for every eight bytes.
  [[nodiscard]] static unsigned sample_page_bits(std::size_t page_size) {
    return row_page_bits(page_size) - 3;
  }

 private:
  /// Each walk is row << kNumberBits | number.
  std::vector<std::uint64_t> walks_;
};

}  // namespace psidex::core
