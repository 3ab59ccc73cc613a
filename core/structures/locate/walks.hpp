#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "core/structures/count/counter.hpp"
#include "core/structures/locate/locator.hpp"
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
  /// Returns each walk as row << kNumberBits | number, in ascending order.
  std::span<const std::uint64_t> sort() {
    if (!std::is_sorted(walks_.begin(), walks_.end())) io::radix_sort(walks_);
    return walks_;
  }

  /// Calls visit(row, number) for each walk. `visit` may change `row`, and ends the walk by
  /// returning false. If the reader wants requests, request(row) is called well ahead of the visit.
  /// Rows that differ only in their lowest `page_bits` bits are assumed to share a page.
  /// prefetch(number) is called a few visits ahead, to warm the processor's cache.
  template <class Request, class Visit, class Prefetch = std::identity>
  void sweep(io::PageReader& reader, unsigned page_bits, const Request& request, const Visit& visit,
             const Prefetch& prefetch = {}) {
    sort();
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
  std::vector<std::uint64_t> walks_;
};

/// Walks from each row, starting with `first`, to a marked row, which must take fewer steps than
/// `rate`. Stores the walks' lengths in `steps_of`, and returns the walks with their marks' ranks
/// in place of their rows. The marks lie in `part`: request(row) starts reading a row's page, and
/// rank_if_marked(row, steps so far) returns an optional.
template <class Request, class RankIfMarked>
[[nodiscard]] WalkBatch walk_to_marks(io::PageReader& reader, const Counter& counter,
                                      const io::PartFile& part, std::uint64_t rate, Row first,
                                      std::span<Position> steps_of, const Request& request,
                                      const RankIfMarked& rank_if_marked) {
  WalkBatch walks;
  for (std::size_t number = 0; number < steps_of.size(); ++number)
    walks.add(first + number, number);
  WalkBatch finished;
  for (std::uint64_t steps = 0; !walks.empty(); ++steps) {
    part.require(steps < rate, "a walk meets no mark");
    const auto goes_on = [&](Row row, std::size_t number) {
      const std::optional<std::uint64_t> rank = rank_if_marked(row, steps);
      if (!rank) return true;
      finished.add(*rank, number);
      steps_of[number] = steps;
      return false;
    };
    walks.sweep(reader, WalkBatch::row_page_bits(part.page_size()), request, goes_on);
    walks.step(reader, counter, part.page_size(), [](Symbol, std::size_t) { return true; });
  }
  return finished;
}

/// Performs Locator::locate() by calling fill(first row, cells) for batches of rows. The batches
/// grow, so that a sink that stops early wastes few walks.
template <class Fill>
bool locate_in_batches(RowRange rows, const PositionSink& sink, const Fill& fill) {
  constexpr std::size_t kFirstBatch = 1024;
  std::vector<Position> cells;
  for (std::size_t batch = kFirstBatch; !rows.empty(); rows.begin += cells.size()) {
    cells.resize(std::min(batch, rows.size()));
    fill(rows.begin, std::span(cells));
    if (!sink(cells)) return false;
    batch = std::min(8 * batch, WalkBatch::kMaxWalks);
  }
  return true;
}

}  // namespace psidex::core
