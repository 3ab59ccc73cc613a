#include <algorithm>

#include "core/structures/locate/sparse_listing.hpp"

// The matches of "->next" would step left into every word that stands before them. But "next"
// starts at an anchor there, so the cells of those matches are kept, among the other cells of
// "next". The BWT tells which rows of "next" have "->" before them.

namespace psidex::core {
namespace {

constexpr std::uint64_t kAnchorRowsAtOnce = std::uint64_t{32} << 10;

/// Returns the first bytes of a suffix, as far as a byte that may be a separator.
std::string prefix_at(const SparseParts& parts, io::PageReader& reader, Position position) {
  std::string prefix;
  parts.text->extract(reader, position, std::min(position + kInnerAnchorReach, parts.shape.length),
                      [&](io::Bytes bytes) {
                        prefix += io::as_text(bytes);
                        return true;
                      });
  return prefix.substr(0, prefix.find(static_cast<char>(kSeparatorByte)));
}

RowRange extend_by(const SparseParts& parts, io::PageReader& reader, RowRange rows,
                   std::string_view before) {
  for (; !before.empty() && !rows.empty(); before.remove_suffix(1)) {
    rows = parts.counter.extend(reader, rows, symbol_of(io::as_bytes(before).back()));
  }
  return rows;
}

/// Replaces `out` with the offsets within `rows` of the rows that `before` precedes.
void select_preceded(const SparseParts& parts, io::PageReader& reader, RowRange rows,
                     std::string_view before, std::vector<std::uint32_t>& out) {
  std::vector<std::uint32_t> kept;
  for (std::size_t left = before.size(); left > 0 && !rows.empty(); --left) {
    const Symbol symbol = symbol_of(io::as_bytes(before)[left - 1]);
    parts.counter.select(reader, rows, symbol, kept);
    // LF keeps the order of the selected rows, so row i of the extension comes from out[i].
    if (left < before.size()) {
      for (std::uint32_t& offset : kept) offset = out[offset];
    }
    out.swap(kept);
    rows = parts.counter.extend(reader, rows, symbol);
    parts.part.require(rows.size() == out.size(), "the BWT disagrees with its counters");
  }
}

}  // namespace

std::optional<InnerAnchor> find_inner_anchor(const SparseParts& parts, io::PageReader& reader,
                                             RowRange rows, Position first, Position last) {
  std::string prefix = prefix_at(parts, reader, first);
  const std::string other = prefix_at(parts, reader, last);
  prefix.erase(std::ranges::mismatch(prefix, other).in1, prefix.end());
  const io::Bytes bytes = io::as_bytes(prefix);
  std::size_t start = 1;
  while (start < bytes.size() && !parts.is_anchor(reader, bytes[start - 1], bytes[start])) ++start;
  if (start >= bytes.size()) return std::nullopt;

  const std::string before = prefix.substr(0, start);
  const RowRange inner =
      extend_by(parts, reader, parts.counter.rows_of(reader, symbol_of(bytes.back())),
                io::as_text(bytes.subspan(start, bytes.size() - start - 1)));
  const RowRange whole = extend_by(parts, reader, inner, before);
  parts.part.require(whole.begin <= rows.begin && rows.end <= whole.end,
                     "its cells disagree with the text");

  // `rows` may be only a part of the prefix's rows. This finds the place in `inner` of either end.
  const auto inner_row = [&](Row row) -> Row {
    if (row == whole.begin) return inner.begin;
    if (row == whole.end) return inner.end;
    return inner.begin + last_up_to(row - whole.begin, inner.size(), [&](std::uint64_t size) {
             return extend_by(parts, reader, {inner.begin, inner.begin + size}, before).size();
           });
  };
  const RowRange anchored{inner_row(rows.begin), inner_row(rows.end)};
  if (anchored.size() > kMostInnerAnchorRatio * rows.size()) return std::nullopt;
  return InnerAnchor{before, anchored};
}

bool list_from_anchor(const SparseParts& parts, io::PageReader& reader, RowMarks& marks,
                      const InnerAnchor& anchor, CellListing& listing) {
  std::vector<std::uint32_t> offsets;
  std::vector<RowRange> cells;
  for (Row first = anchor.rows.begin; first < anchor.rows.end; first += kAnchorRowsAtOnce) {
    reader.check_stop();
    select_preceded(parts, reader, {first, std::min(first + kAnchorRowsAtOnce, anchor.rows.end)},
                    anchor.before, offsets);
    cells.clear();
    for (std::size_t at = 0, end = 0; at < offsets.size(); at = end) {
      do ++end;
      while (end < offsets.size() && offsets[end] == offsets[end - 1] + 1);
      const RowRange run = marks.within({first + offsets[at], first + offsets[end - 1] + 1});
      parts.part.require(run.size() == end - at, "an anchor is not marked");
      cells.push_back(run);
    }
    if (!listing.add(cells, -std::ssize(anchor.before))) return false;
  }
  return true;
}

}  // namespace psidex::core
