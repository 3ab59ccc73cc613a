#include "core/structures/locate/sparse_lcsa.hpp"

#include <cmath>
#include <optional>

#include "core/structures/locate/sparse_listing.hpp"
#include "core/structures/locate/walks.hpp"

namespace psidex::core {
namespace {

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
    return locate_in_batches(rows, sink, [&](Row first, std::span<Position> cells) {
      locate_batch(reader, first, cells);
    });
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
    locate_batch(reader, row, {&position, 1});
    return position;
  }

  void locate_batch(io::PageReader& reader, Row first, std::span<Position> cells) const {
    const std::unique_ptr<RowMarks> marks = parts_.marks(reader);
    // The walks start at consecutive rows, which shows whether the counts of marks are right.
    std::uint64_t next_rank = marks->at(first).before;
    const auto rank_if_marked = [&](Row row, std::uint64_t steps) -> std::optional<std::uint64_t> {
      const RowMarks::Mark mark = marks->at(row);
      parts_.part.require(steps > 0 || mark.before == next_rank, "its counts of marks disagree");
      if (!mark.is_set) return std::nullopt;
      ++next_rank;
      return mark.before;
    };
    const auto request_marks = [&](Row row) { marks->request(row); };
    WalkBatch finished = walk_to_marks(reader, parts_.counter, parts_.part, parts_.rule.stride,
                                       first, cells, request_marks, rank_if_marked);
    look_up(reader, finished.sort(), cells);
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
