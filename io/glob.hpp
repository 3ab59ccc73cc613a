#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace psidex::io {

/// A compiled glob with `*`, `?`, `[...]` and backslash escapes, as in POSIX. `*` crosses slashes.
///
/// `?` and a bracket match one UTF-8 character, or one byte that belongs to no character. Named
/// classes such as [:alpha:] are ASCII's. The locale plays no part.
///
/// A glob without a slash is for the last part of a path. One with a slash is for the whole path or
/// any tail of its parts, and one that ends in a slash is for directories only.
///
/// Compiling takes linear time. A match takes at most the glob's length times the path's.
class Glob {
 public:
  /// With `double_star`, a part `**/` stands for any number of directories, or none.
  explicit Glob(std::string_view glob, bool double_star = false);

  /// A glob for matches_whole(), in which a slash is like any other character.
  [[nodiscard]] static Glob for_text(std::string_view glob);
  [[nodiscard]] bool matches_whole(std::string_view text) const {
    return matches_text(text, false);
  }

  /// The longest string of ASCII that every match holds.
  [[nodiscard]] std::string required_literal() const;

  [[nodiscard]] bool matches(std::string_view path, bool is_directory) const;
  /// Whether the glob matches one of the directories that lead to `path`.
  [[nodiscard]] bool matches_directory_of(std::string_view path) const;

 private:
  struct Element {
    enum class Kind : std::uint8_t { kCharacter, kInRanges, kNotInRanges, kStar, kDirectories };
    Kind kind;
    /// The code point of kCharacter. For a bracket, its ranges are ranges_[first, end).
    std::uint32_t first = 0;
    std::uint32_t end = 0;
  };
  struct Range {
    std::uint32_t least;
    std::uint32_t most;
  };

  void read_elements(std::string_view glob, bool double_star);
  /// Reads the bracket that starts `rest`. Returns false and reads nothing if it is not closed.
  bool read_bracket(std::string_view& rest);
  [[nodiscard]] bool accepts(const Element& element, std::uint32_t point) const;
  /// Whether the elements match all of `text`, or with `up_to_slash` a prefix before a slash.
  [[nodiscard]] bool matches_text(std::string_view text, bool up_to_slash) const;

  std::vector<Element> elements_;
  std::vector<Range> ranges_;
  bool has_slash_ = false;  ///< Other than at its end.
  bool directories_only_ = false;
};

}  // namespace psidex::io
