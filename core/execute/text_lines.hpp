#pragma once

#include "core/execute/verification.hpp"

namespace psidex::core {

/// Where a line is, and the part of it that is shown. The members are a GrepLine's.
struct LinePlace {
  std::uint64_t document = 0;
  Line line{};
  std::uint64_t begin = 0;
  std::uint64_t end = 0;
  bool has_text = false;

  /// The offset of the line that follows.
  [[nodiscard]] std::uint64_t next() const { return line.offset + line.length + 1; }
  [[nodiscard]] bool holds(const Match& place) const {
    return place.document == document && place.offset >= line.offset && place.offset < next();
  }
};

/// A line on its way to a GrepLine. Lines are many, so these objects and their memory are reused.
struct TextLine : LinePlace {
  /// Becomes the line that holds `hit`, cut around it to `max_columns`, as yet without hits. With 0
  /// columns it has no text.
  void read(Cursor& cursor, const Hit& hit, std::uint64_t max_columns);
  void swap(TextLine& other) noexcept {
    std::swap<LinePlace>(*this, other);
    text.swap(other.text);
    hits.swap(other.hits);
  }

  std::string text;
  std::vector<Hit> hits;
};

/// A destination that gives the lines of the hits to `take`. Some lines of context come in between,
/// without hits, so that the caller's thread need not decode them. The arguments must outlive it.
[[nodiscard]] HitDestination line_destination(const GrepOptions& options,
                                              const std::function<bool(TextLine&)>& take);

}  // namespace psidex::core
