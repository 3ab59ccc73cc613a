#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/structures/locate/row_marks.hpp"
#include "core/structures/locate/sparse_lcsa.hpp"

// The two ways in which a sparse LCSA lists a range of rows in any order, and what they share.

namespace psidex::core {

/// The structures that a sparse LCSA reads.
struct SparseParts {
  [[nodiscard]] std::unique_ptr<RowMarks> marks(io::PageReader& reader) const {
    return rule.has_anchors
               ? open_run_marks(part, reader)
               : open_plain_marks(part, shape.length, kept_shape(shape, rule).length, reader);
  }
  /// Whether `byte` is an anchor wherever it follows `before`.
  [[nodiscard]] bool is_anchor(io::PageReader& reader, std::uint8_t before,
                               std::uint8_t byte) const {
    return rule.has_anchors && pairs.bits(reader, AnchorPairs::number_of(before, byte), 1) != 0;
  }

  const io::PartFile& part;
  ShardShape shape;
  MarkRule rule;
  const Counter& counter;
  const TextStore* text;
  io::Section pairs;
  std::unique_ptr<Locator> kept;
};

/// Decodes kept cells, and gives the positions that follow from them to a sink.
class CellListing {
 public:
  /// The cells that add() is given must come to `total`.
  CellListing(const SparseParts& parts, io::PageReader& reader, const PositionSink& sink,
              std::uint64_t total)
      : parts_(parts), reader_(reader), sink_(sink), left_(total) {}

  /// Lists the position `shift` bytes after each of the `cells`, which are ascending, non-empty
  /// ranges of marks' ranks. Returns false if the sink returned false.
  [[nodiscard]] bool add(std::span<const RowRange> cells, std::int64_t shift);
  [[nodiscard]] bool is_complete() const { return left_ == 0; }
  /// Gives the sink the last positions, and returns its answer.
  [[nodiscard]] bool finish();

 private:
  void append(std::span<const Position> kept, std::int64_t shift);

  const SparseParts& parts_;
  io::PageReader& reader_;
  const PositionSink& sink_;
  std::uint64_t left_;
  std::vector<RowRange> groups_;
  std::vector<Position> found_;
};

/// Lists the marked rows of `rows`, then those of its extensions by one symbol, and so on. With R
/// extensions in all, this reads at most 2R count pages and rows / B + 4R locate pages.
bool list_leftward(const SparseParts& parts, io::PageReader& reader, RowMarks& marks, RowRange rows,
                   CellListing& listing);

/// Estimates R for list_leftward(), from the walks of a few of the non-empty `rows`.
[[nodiscard]] double estimate_leftward_ranges(const SparseParts& parts, io::PageReader& reader,
                                              RowMarks& marks, RowRange rows);

/// An anchor within the string that all suffixes of a range start with.
struct InnerAnchor {
  /// The string's bytes before the anchor.
  std::string before;
  /// Rows that start at the anchor. Those that `before` precedes correspond to the range's rows.
  RowRange rows;
};

/// A range of fewer rows is not worth the search for an inner anchor.
inline constexpr std::uint64_t kLeastInnerAnchorRows = 512;
/// An inner anchor has at most this many rows for each row that is listed.
inline constexpr std::uint64_t kMostInnerAnchorRatio = 32;
/// An inner anchor is sought within this many bytes.
inline constexpr std::uint64_t kInnerAnchorReach = 32;

/// Finds the first anchor within the common prefix of the suffixes at two positions, which belong
/// to the first and the last of `rows`. Returns nothing if there is none, or if it has too many
/// rows.
[[nodiscard]] std::optional<InnerAnchor> find_inner_anchor(const SparseParts& parts,
                                                           io::PageReader& reader, RowRange rows,
                                                           Position first, Position last);

/// Reads the anchor's cells in sequence, and lists those whose rows have the right BWT symbols.
bool list_from_anchor(const SparseParts& parts, io::PageReader& reader, RowMarks& marks,
                      const InnerAnchor& anchor, CellListing& listing);

}  // namespace psidex::core
