#pragma once

#include "core/query/stretches.hpp"

namespace psidex::core {

/// A line on its way to a GrepLine, whose members these are.
struct TextLine {
  std::uint64_t document;
  Line line;
  std::uint64_t begin;
  std::uint64_t end;
  std::optional<std::string> text;
  std::vector<Hit> hits;

  /// The offset of the line that follows.
  [[nodiscard]] std::uint64_t next() const { return line.offset + line.length + 1; }
  [[nodiscard]] bool holds(const Match& place) const {
    return place.document == document && place.offset >= line.offset && place.offset < next();
  }
};

/// Reads the line that holds `hit`, cut around it to `max_columns`. With 0 columns it has no text.
[[nodiscard]] TextLine read_line(Cursor& cursor, const Hit& hit, std::uint64_t max_columns);

/// An outlet that gives the lines of the hits to `take`. Some of their context comes in between,
/// without hits, which spares the taker's thread from decoding it. The arguments must outlive it.
[[nodiscard]] Outlet line_outlet(const GrepOptions& options,
                                 const std::function<bool(TextLine&)>& take);

}  // namespace psidex::core
