#pragma once

#include <map>
#include <optional>

#include "core/search/motif.hpp"

namespace psidex::core {

/// What expressions for one character match. It asks RE2, so that case folding and Unicode's
/// classes are those of the RE2 that decides the matches, whichever release that is.
class Characters {
 public:
  /// The most members of a choice.
  static constexpr std::size_t kMaxMembers = 1024;

  /// The characters of a literal, a class or an escape. Null if they are too
  /// many, or if asking has taken too long already. The result lives as long as this.
  [[nodiscard]] const Choice* of(std::string_view expression, bool ignore_case);

  /// A fixed string, which is UTF-8, with each character in any of its cases.
  [[nodiscard]] Motif in_any_case(std::string_view text);

 private:
  [[nodiscard]] const Choice* ask(const std::string& expression);

  std::map<std::string, std::optional<Choice>> known_;
  /// In characters tried.
  std::uint64_t effort_ = 0;
};

}  // namespace psidex::core
