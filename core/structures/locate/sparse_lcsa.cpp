#include "core/structures/locate/sparse_lcsa.hpp"

#include <array>
#include <cmath>
#include <vector>

#include "core/structures/locate/row_marks.hpp"
#include "core/structures/locate/sampled_walks.hpp"

namespace psidex::core {
namespace {

/// Every call of a sink but the last gets at least this many positions.
constexpr std::size_t kListedAtOnce = 1024;
/// Cells that lie at most this far apart are decoded as one range.
constexpr std::uint64_t kCellsWorthSkipping = 256;

struct Sparse {
  [[nodiscard]] RowMarks marks(io::PageReader& reader) const {
    return {part, shape.length, kept_shape(shape, stride).length, reader};
  }

  const io::PartFile& part;
  ShardShape shape;
  std::uint64_t stride;
  const Counter& counter;
  std::unique_ptr<Locator> kept;
};

/// Lists the cells of a range of rows. The marked rows give the positions that the stride divides.
/// Extending the range by every symbol gives ranges whose marked rows yield the positions one
/// further on, and so on. Every range is thus read sequentially.
class RangeListing {
 public:
  RangeListing(const Sparse& sparse, io::PageReader& reader, const PositionSink& sink)
      : sparse_(sparse), reader_(reader), sink_(sink), marks_(sparse.marks(reader)) {}

  bool run(RowRange rows) {
    levels_[0].assign(1, {kSeparator, rows});
    if (!list(0)) return false;
    sparse_.part.require(listed_ == rows.size(), "its marks disagree with the BWT");
    return found_.empty() || sink_(found_);
  }

 private:
  /// Lists the ranges in levels_[steps], which lie `steps` LF steps from the wanted rows.
  bool list(std::uint64_t steps) {
    const std::vector<Extension>& ranges = levels_[steps];
    std::vector<RowRange>& cells = cells_[steps];
    cells.clear();
    auto request_marks = reader_.requests_ahead(
        ranges.size(), [&](std::size_t at) { marks_.request(ranges[at].rows.begin); });
    for (std::size_t at = 0; at < ranges.size(); ++at) {
      request_marks(at);
      cells.push_back(marks_.within(ranges[at].rows));
    }

    const PositionSink take = [&](std::span<const Position> kept) { return add(kept, steps); };
    auto request_cells = reader_.requests_ahead(
        cells.size(), [&](std::size_t at) { sparse_.kept->request(reader_, cells[at]); });
    for (std::size_t at = 0; at < cells.size(); ++at) {
      request_cells(at);
      if (!sparse_.kept->locate(reader_, cells[at], take)) return false;
    }
    if (steps + 1 == sparse_.stride) return true;

    const auto goes_on = [&](std::size_t at) { return cells[at].size() < ranges[at].rows.size(); };
    auto request_steps = reader_.requests_ahead(ranges.size(), [&](std::size_t at) {
      if (goes_on(at)) sparse_.counter.request_step(reader_, ranges[at].rows.begin);
    });
    for (std::size_t at = 0; at < ranges.size(); ++at) {
      request_steps(at);
      if (!goes_on(at)) continue;
      step_back(ranges[at].rows, levels_[steps + 1]);
      if (!list(steps + 1)) return false;
    }
    return true;
  }

  /// Replaces `out` with the ranges to which LF maps `rows`, leaving out the primary row.
  void step_back(RowRange rows, std::vector<Extension>& out) const {
    LastPage last;
    sparse_.counter.extend_all(reader_, rows, out, &last);
    std::uint64_t starts = rows.size();
    for (const Extension& range : out) starts -= range.rows.size();
    if (starts == 0) return;
    // The primary row's separator maps to row 0, which moves each earlier separator one row down.
    const Row primary = sparse_.shape.primary_row;
    RowRange ends = sparse_.counter.extend(reader_, rows, kSeparator, &last);
    ends = {ends.begin + (rows.begin <= primary ? 1 : 0), ends.end + (rows.end <= primary ? 1 : 0)};
    sparse_.part.require(ends.size() <= starts && ends.end <= sparse_.shape.length,
                         "its documents disagree with the BWT");
    if (!ends.empty()) out.push_back({kSeparator, ends});
  }

  bool add(std::span<const Position> kept, std::uint64_t steps) {
    const std::size_t first = found_.size();
    found_.resize(first + kept.size());
    const auto stride = static_cast<std::uint32_t>(sparse_.stride);
    // The kept cells are in range, but the largest plus `steps` can lie past the text.
    const Position last = sparse_.shape.length - 1;
    std::uint64_t past = 0;
    for (std::size_t index = 0; index < kept.size(); ++index) {
      found_[first + index] = kept[index] * stride + steps;
      past |= last - found_[first + index];
    }
    sparse_.part.require(past >> 63 == 0, "a cell lies past the text");
    listed_ += kept.size();
    if (found_.size() < kListedAtOnce) return true;
    const bool go_on = sink_(found_);
    found_.clear();
    return go_on;
  }

  const Sparse& sparse_;
  io::PageReader& reader_;
  const PositionSink& sink_;
  RowMarks marks_;
  std::array<std::vector<Extension>, kMaxStride> levels_;
  std::array<std::vector<RowRange>, kMaxStride> cells_;
  std::vector<Position> found_;
  std::uint64_t listed_ = 0;
};

class SparseLcsa final : public Locator {
 public:
  explicit SparseLcsa(Sparse sparse) : sparse_(std::move(sparse)) {}

  bool list(io::PageReader& reader, RowRange rows, const PositionSink& sink) const override {
    return rows.empty() || RangeListing(sparse_, reader, sink).run(rows);
  }

  /// To keep the cells in row order, each row takes a walk of its own.
  bool locate(io::PageReader& reader, RowRange rows, const PositionSink& sink) const override {
    std::vector<Position> cells;
    for (std::size_t batch = kListedAtOnce; !rows.empty(); rows.begin += cells.size()) {
      cells.resize(std::min(batch, rows.size()));
      look_up(reader, walk(reader, rows.begin, cells), cells);
      if (!sink(cells)) return false;
      batch = std::min(8 * batch, WalkBatch::kMaxWalks);
    }
    return true;
  }

  void request(io::PageReader& reader, RowRange rows) const override {
    if (!rows.empty()) sparse_.marks(reader).request(rows.begin);
  }

  /// In natural text, the number of ranges to read grows about as the square root of the rows.
  [[nodiscard]] double cost(std::uint64_t rows) const override {
    const auto steps = static_cast<double>(sparse_.stride - 1);
    return sparse_.kept->cost(rows) + 2 * steps * steps * std::sqrt(static_cast<double>(rows));
  }

  [[nodiscard]] std::uint64_t cells_per_page() const override {
    return sparse_.kept->cells_per_page();
  }

 private:
  /// Walks each row to a marked row, and stores the walks' lengths in `steps_of`. Returns each walk
  /// as its mark's rank << WalkBatch::kNumberBits | its number, in ascending order.
  std::vector<std::uint64_t> walk(io::PageReader& reader, Row first,
                                  std::span<Position> steps_of) const {
    const std::size_t page_size = sparse_.part.page_size();
    RowMarks marks = sparse_.marks(reader);
    WalkBatch walks;
    for (std::size_t number = 0; number < steps_of.size(); ++number)
      walks.add(first + number, number);
    std::vector<std::uint64_t> finished;
    const std::uint64_t earlier = marks.at(first).before;
    for (std::uint64_t steps = 0; !walks.empty(); ++steps) {
      sparse_.part.require(steps < sparse_.stride, "a walk meets no mark");
      walks.sweep(
          reader, WalkBatch::row_page_bits(page_size), [&](Row row) { marks.request(row); },
          [&](Row row, std::size_t number) {
            const RowMarks::Mark mark = marks.at(row);
            sparse_.part.require(steps > 0 || mark.before == earlier + finished.size(),
                                 "its counts of marks disagree");
            if (mark.is_set) finished.push_back(mark.before << WalkBatch::kNumberBits | number);
            steps_of[number] = steps;
            return !mark.is_set;
          });
      walks.step(reader, sparse_.counter, page_size, [](Symbol, std::size_t) { return true; });
    }
    io::radix_sort(finished);
    return finished;
  }

  /// Adds the position of each walk's mark to the walk's length in `cells`.
  void look_up(io::PageReader& reader, std::span<const std::uint64_t> walks,
               std::span<Position> cells) const {
    const auto mark_of = [&](std::size_t walk) { return walks[walk] >> WalkBatch::kNumberBits; };
    for (std::size_t walk = 0, end = 0; walk < walks.size();) {
      do ++end;
      while (end < walks.size() && mark_of(end) <= mark_of(end - 1) + kCellsWorthSkipping);
      std::uint64_t first = mark_of(walk);
      sparse_.kept->locate(
          reader, {first, mark_of(end - 1) + 1}, [&](std::span<const Position> kept) {
            for (; walk < end && mark_of(walk) - first < kept.size(); ++walk) {
              Position& cell = cells[walks[walk] % WalkBatch::kMaxWalks];
              cell += kept[mark_of(walk) - first] * sparse_.stride;
              sparse_.part.require(cell < sparse_.shape.length, "a cell lies past the text");
            }
            first += kept.size();
            return true;
          });
    }
  }

  Sparse sparse_;
};

}  // namespace

std::unique_ptr<Locator> open_sparse_lcsa(const io::PartFile& part, const ShardShape& shape,
                                          std::uint64_t stride, const Counter& counter) {
  return std::make_unique<SparseLcsa>(
      Sparse{part, shape, stride, counter, open_lcsa(part, kept_shape(shape, stride))});
}

}  // namespace psidex::core
