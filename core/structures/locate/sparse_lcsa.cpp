#include "core/structures/locate/sparse_lcsa.hpp"

#include <cmath>
#include <vector>

#include "core/structures/locate/sampled_walks.hpp"
#include "core/structures/locate/sparse_listing.hpp"

namespace psidex::core {
namespace {

/// locate() starts with a batch of this many walks.
constexpr std::size_t kFirstWalks = 1024;
/// Cells that lie at most this far apart are decoded as one range.
constexpr std::uint64_t kCellsWorthSkipping = 256;
/// A range is listed leftward if at least one of so many rows is marked. Most such ranges are those
/// of whole words, which seldom have an inner anchor.
constexpr std::uint64_t kRowsPerMarkOfWords = 8;
/// The steps that a leftward listing spends on each range: for its marks, cells and extensions.
constexpr double kListedRangeCost = 2;

class SparseLcsa final : public Locator {
 public:
  explicit SparseLcsa(SparseParts parts) : parts_(std::move(parts)) {}

  bool list(io::PageReader& reader, RowRange rows, const PositionSink& sink) const override {
    if (rows.empty()) return true;
    const std::unique_ptr<RowMarks> marks = parts_.marks(reader);
    CellListing listing(parts_, reader, sink, rows.size());
    const std::optional<InnerAnchor> anchor = inner_anchor(reader, *marks, rows);
    return (anchor ? list_from_anchor(parts_, reader, *marks, *anchor, listing)
                   : list_leftward(parts_, reader, *marks, rows, listing)) &&
           listing.finish();
  }

  /// To keep the cells in row order, each row takes a walk of its own.
  bool locate(io::PageReader& reader, RowRange rows, const PositionSink& sink) const override {
    std::vector<Position> cells;
    for (std::size_t batch = kFirstWalks; !rows.empty(); rows.begin += cells.size()) {
      cells.resize(std::min(batch, rows.size()));
      look_up(reader, walk(reader, rows.begin, cells), cells);
      if (!sink(cells)) return false;
      batch = std::min(8 * batch, WalkBatch::kMaxWalks);
    }
    return true;
  }

  void request(io::PageReader& reader, RowRange rows) const override {
    if (!rows.empty()) parts_.marks(reader)->request(rows.begin);
  }

  /// In natural text, the number of ranges to read grows about as the square root of the rows.
  /// Anchors lie about as far from a row as the marks of the longest stride.
  [[nodiscard]] double cost(std::uint64_t rows) const override {
    const auto steps = static_cast<double>(std::min(parts_.rule.stride, kMaxStride) - 1);
    return parts_.kept->cost(rows) + 2 * steps * steps * std::sqrt(static_cast<double>(rows));
  }

  [[nodiscard]] std::optional<double> sample_cost(io::PageReader& reader, RowRange rows,
                                                  double tolerable) const override {
    const double most = kListedRangeCost * static_cast<double>(rows.size() * parts_.rule.stride);
    if (!parts_.rule.has_anchors || rows.empty() || most <= tolerable) return std::nullopt;
    const std::unique_ptr<RowMarks> marks = parts_.marks(reader);
    if (const std::optional<InnerAnchor> anchor = inner_anchor(reader, *marks, rows)) {
      return parts_.kept->cost(anchor->rows.size());
    }
    return parts_.kept->cost(rows.size()) +
           kListedRangeCost * estimate_leftward_ranges(parts_, reader, *marks, rows);
  }

  [[nodiscard]] std::uint64_t cells_per_page() const override {
    return parts_.kept->cells_per_page();
  }

 private:
  [[nodiscard]] std::optional<InnerAnchor> inner_anchor(io::PageReader& reader, RowMarks& marks,
                                                        RowRange rows) const {
    if (!parts_.rule.has_anchors || parts_.text == nullptr || rows.size() < kLeastInnerAnchorRows ||
        marks.within(rows).size() >= rows.size() / kRowsPerMarkOfWords) {
      return std::nullopt;
    }
    return find_inner_anchor(parts_, reader, rows, cell(reader, rows.begin),
                             cell(reader, rows.end - 1));
  }

  [[nodiscard]] Position cell(io::PageReader& reader, Row row) const {
    Position position = 0;
    look_up(reader, walk(reader, row, {&position, 1}), {&position, 1});
    return position;
  }

  /// Walks each row to a marked row, and stores the walks' lengths in `steps_of`. Returns each walk
  /// as its mark's rank << WalkBatch::kNumberBits | its number, in ascending order.
  std::vector<std::uint64_t> walk(io::PageReader& reader, Row first,
                                  std::span<Position> steps_of) const {
    const std::size_t page_size = parts_.part.page_size();
    const std::unique_ptr<RowMarks> marks = parts_.marks(reader);
    WalkBatch walks;
    for (std::size_t number = 0; number < steps_of.size(); ++number)
      walks.add(first + number, number);
    std::vector<std::uint64_t> finished;
    const std::uint64_t earlier = marks->at(first).before;
    for (std::uint64_t steps = 0; !walks.empty(); ++steps) {
      parts_.part.require(steps < parts_.rule.stride, "a walk meets no mark");
      walks.sweep(
          reader, WalkBatch::row_page_bits(page_size), [&](Row row) { marks->request(row); },
          [&](Row row, std::size_t number) {
            const RowMarks::Mark mark = marks->at(row);
            parts_.part.require(steps > 0 || mark.before == earlier + finished.size(),
                                "its counts of marks disagree");
            if (mark.is_set) finished.push_back(mark.before << WalkBatch::kNumberBits | number);
            steps_of[number] = steps;
            return !mark.is_set;
          });
      walks.step(reader, parts_.counter, page_size, [](Symbol, std::size_t) { return true; });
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
      parts_.kept->locate(
          reader, {first, mark_of(end - 1) + 1}, [&](std::span<const Position> kept) {
            for (; walk < end && mark_of(walk) - first < kept.size(); ++walk) {
              Position& cell = cells[walks[walk] % WalkBatch::kMaxWalks];
              cell += kept[mark_of(walk) - first] * parts_.rule.unit();
              parts_.part.require(cell < parts_.shape.length, "a cell lies past the text");
            }
            first += kept.size();
            return true;
          });
    }
  }

  SparseParts parts_;
};

}  // namespace

std::unique_ptr<Locator> open_sparse_lcsa(const io::PartFile& part, const ShardShape& shape,
                                          MarkRule rule, const Counter& counter,
                                          const TextStore* text) {
  const io::Section pairs = rule.has_anchors ? part.section(kAnchorPairsSection) : io::Section();
  return std::make_unique<SparseLcsa>(SparseParts{part, shape, rule, counter, text, pairs,
                                                  open_lcsa(part, kept_shape(shape, rule))});
}

}  // namespace psidex::core
