#include "core/structures/locate/sparse_listing.hpp"

#include <algorithm>
#include <utility>

namespace psidex::core {
namespace {

/// Every call of a sink but the last gets at least this many positions.
constexpr std::size_t kListedAtOnce = 1024;
/// Ranges of cells that lie at most this far apart are decoded as one.
constexpr std::uint64_t kListedCellsWorthSkipping = 64;
/// The extensions of one level are gathered until there are this many, and are then sorted by row,
/// so that neighbours share their pages and blocks.
constexpr std::size_t kRangesAtOnce = 8192;
constexpr std::uint64_t kSampledWalks = 32;

/// A row lies in one range of each level, so whole ranges can step even if some of their rows are
/// listed already. No row is listed twice: within a stride it meets one mark, or else a second one
/// only beyond an anchor, and the rows of anchors step no further.
class LeftwardListing {
 public:
  LeftwardListing(const SparseParts& parts, io::PageReader& reader, RowMarks& marks,
                  CellListing& listing)
      : parts_(parts), reader_(reader), marks_(marks), listing_(listing) {}

  /// Lists `ranges`, which lie `steps` LF steps from the wanted rows, and then their extensions.
  /// The suffixes of a range all start with its symbol.
  bool list(std::vector<Extension>& ranges, std::uint64_t steps) {
    reader_.check_stop();
    // In a bucket, a page that the marks may make needless costs less than a round of its own.
    for (std::size_t at = 0; reader_.is_remote() && at < std::min(ranges.size(), reader_.depth());
         ++at) {
      parts_.counter.request_step(reader_, ranges[at].rows.begin);
    }
    if (!list_marked(ranges, steps)) return false;
    if (steps + 1 == parts_.rule.stride) return true;
    auto request_steps = reader_.requests_ahead(ranges.size(), [&](std::size_t at) {
      parts_.counter.request_step(reader_, ranges[at].rows.begin);
    });
    std::vector<Extension> next;
    for (std::size_t at = 0; at < ranges.size() && !listing_.is_complete(); ++at) {
      request_steps(at);
      step_back(ranges[at], next);
      if (next.size() < kRangesAtOnce && at + 1 < ranges.size()) continue;
      std::ranges::sort(next, {}, [](const Extension& range) { return range.rows.begin; });
      if (!list(next, steps + 1)) return false;
      next.clear();
    }
    return true;
  }

 private:
  /// Lists the marked rows, and removes the ranges that have no others.
  bool list_marked(std::vector<Extension>& ranges, std::uint64_t steps) {
    auto request_marks = reader_.requests_ahead(
        ranges.size(), [&](std::size_t at) { marks_.request(ranges[at].rows.begin); });
    cells_.clear();
    std::size_t open = 0;
    for (std::size_t at = 0; at < ranges.size(); ++at) {
      request_marks(at);
      const RowRange cells = marks_.within(ranges[at].rows);
      if (!cells.empty()) cells_.push_back(cells);
      if (cells.size() < ranges[at].rows.size()) ranges[open++] = ranges[at];
    }
    ranges.resize(open);
    return listing_.add(cells_, static_cast<std::int64_t>(steps));
  }

  /// Appends the ranges to which LF maps the rows of `from` that are not anchors.
  void step_back(const Extension& from, std::vector<Extension>& out) {
    const RowRange rows = from.rows;
    const auto goes_on = [&](Symbol before) {
      return !parts_.is_anchor(reader_, byte_of(before), byte_of(from.symbol));
    };
    parts_.counter.extend_all(reader_, rows, extensions_, &last_page_);
    std::uint64_t starts = rows.size();
    for (const Extension& range : extensions_) {
      starts -= range.rows.size();
      if (goes_on(range.symbol)) out.push_back(range);
    }
    if (starts == 0 || !goes_on(kSeparator)) return;
    // The primary row's separator maps to row 0, which moves each earlier separator one row down.
    const Row primary = parts_.shape.primary_row;
    RowRange ends = parts_.counter.extend(reader_, rows, kSeparator, &last_page_);
    ends = {ends.begin + (rows.begin <= primary ? 1 : 0), ends.end + (rows.end <= primary ? 1 : 0)};
    parts_.part.require(ends.size() <= starts && ends.end <= parts_.shape.length,
                        "its documents disagree with the BWT");
    if (!ends.empty()) out.push_back({kSeparator, ends});
  }

  const SparseParts& parts_;
  io::PageReader& reader_;
  RowMarks& marks_;
  CellListing& listing_;
  LastPage last_page_;
  std::vector<Extension> extensions_;
  std::vector<RowRange> cells_;
};

/// Cuts `rows` wherever the first symbol of their suffixes changes.
std::vector<Extension> by_first_symbol(const SparseParts& parts, io::PageReader& reader,
                                       RowRange rows) {
  const auto rows_of = [&](std::uint64_t symbol) {
    return parts.counter.rows_of(reader, static_cast<Symbol>(symbol));
  };
  std::vector<Extension> ranges;
  while (!rows.empty()) {
    const std::uint64_t symbol =
        last_up_to(rows.begin, kSymbols, [&](std::uint64_t each) { return rows_of(each).begin; });
    const Row end = std::min(rows.end, rows_of(symbol).end);
    parts.part.require(rows.begin < end, "a row has no first symbol");
    ranges.push_back({static_cast<Symbol>(symbol), {rows.begin, end}});
    rows.begin = end;
  }
  return ranges;
}

}  // namespace

bool CellListing::add(std::span<const RowRange> cells, std::int64_t shift) {
  groups_.clear();
  for (const RowRange range : cells) {
    parts_.part.require(
        range.size() <= left_ && (groups_.empty() || groups_.back().end <= range.begin),
        "its marks disagree with the BWT");
    left_ -= range.size();
    if (groups_.empty() || range.begin - groups_.back().end > kListedCellsWorthSkipping) {
      groups_.push_back(range);
    }
    groups_.back().end = range.end;
  }

  Row first = 0;
  const auto take = [&](std::span<const Position> kept) {
    const Row end = first + kept.size();
    for (; !cells.empty() && cells.front().begin < end; cells = cells.subspan(1)) {
      const Row begin = std::max(cells.front().begin, first);
      append(kept.subspan(begin - first, std::min(cells.front().end, end) - begin), shift);
      if (cells.front().end > end) break;
    }
    first = end;
    if (found_.size() < kListedAtOnce) return true;
    const bool go_on = sink_(found_);
    found_.clear();
    return go_on;
  };
  auto request_cells = reader_.requests_ahead(
      groups_.size(), [&](std::size_t at) { parts_.kept->request(reader_, groups_[at]); });
  for (std::size_t at = 0; at < groups_.size(); ++at) {
    request_cells(at);
    first = groups_[at].begin;
    if (!parts_.kept->locate(reader_, groups_[at], std::cref(take))) return false;
  }
  return true;
}

void CellListing::append(std::span<const Position> kept, std::int64_t shift) {
  const std::size_t first = found_.size();
  found_.resize(first + kept.size());
  const auto unit = static_cast<std::uint32_t>(parts_.rule.unit());
  // The kept cells are in range, but a shifted one can lie on either side of the text.
  const Position last = parts_.shape.length - 1;
  std::uint64_t outside = 0;
  for (std::size_t index = 0; index < kept.size(); ++index) {
    const Position position = kept[index] * unit + static_cast<std::uint64_t>(shift);
    found_[first + index] = position;
    outside |= position | (last - position);
  }
  parts_.part.require(outside >> 63 == 0, "a cell lies past the text");
}

bool CellListing::finish() {
  parts_.part.require(is_complete(), "its marks disagree with the BWT");
  return found_.empty() || sink_(found_);
}

bool list_leftward(const SparseParts& parts, io::PageReader& reader, RowMarks& marks, RowRange rows,
                   CellListing& listing) {
  std::vector<Extension> ranges = parts.rule.has_anchors ? by_first_symbol(parts, reader, rows)
                                                         : std::vector{Extension{kSeparator, rows}};
  return LeftwardListing(parts, reader, marks, listing).list(ranges, 0);
}

// A range of k rows lies on the walks of about k rows, so each of those counts for 1/k of it.
double estimate_leftward_ranges(const SparseParts& parts, io::PageReader& reader, RowMarks& marks,
                                RowRange rows) {
  struct Walk {
    Row row;
    RowRange range;
  };
  std::vector<Walk> walks;
  walks.reserve(kSampledWalks);
  for (std::uint64_t walk = 0; walk < kSampledWalks; ++walk) {
    walks.push_back({rows.begin + (2 * walk + 1) * rows.size() / (2 * kSampledWalks), rows});
  }
  double shares = 0;
  for (std::uint64_t steps = 0; steps < parts.rule.stride; ++steps) {
    for (const Walk& walk : walks) {
      marks.request(walk.row);
      parts.counter.request_step(reader, walk.row);
    }
    for (const Walk& walk : std::exchange(walks, {})) {
      shares += 1 / static_cast<double>(walk.range.size());
      if (marks.at(walk.row).is_set) continue;
      const Step step = parts.counter.step(reader, walk.row);
      if (step.symbol == kSeparator) continue;
      const RowRange range = parts.counter.extend(reader, walk.range, step.symbol);
      if (!range.empty()) walks.push_back({step.row, range});
    }
  }
  return shares / kSampledWalks * static_cast<double>(rows.size());
}

}  // namespace psidex::core
