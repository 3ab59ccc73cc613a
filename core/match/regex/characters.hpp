#pragma once

#include <map>
#include <optional>

#include "core/search/variant_search.hpp"

namespace psidex::core {

/// Lists and caches the characters that a literal, a class or an escape matches. The lists come
/// from running RE2, so case folding and Unicode's classes agree with the RE2 release that verifies
/// the matches. Not thread-safe.
class Characters {
 public:
  /// A class with more characters than this is not listed.
  static constexpr std::size_t kMaxMembers = 1024;

  Characters() = default;
  /// Each new character takes up to a millisecond, so the members check `stop`.
  explicit Characters(const Stop& stop) : stop_(stop) {}

  /// Returns null if the expression matches too many characters, or if earlier calls have used up
  /// the budget of work. The result lives as long as this object.
  [[nodiscard]] const CharClass* of(std::string_view expression, bool ignore_case);

  /// For a fixed string in UTF-8, the class sequence that allows every case of each character.
  [[nodiscard]] ClassSequence in_any_case(std::string_view text);

 private:
  [[nodiscard]] const CharClass* ask(const std::string& expression);

  Stop stop_;
  std::map<std::string, std::optional<CharClass>> known_;
  /// The work done so far, measured in characters tried.
  std::uint64_t effort_ = 0;
};

/// A class sequence as RE2 would read it, such as "[A-Z]_RESUME". A long class is cut short.
[[nodiscard]] std::string in_regex_syntax(std::span<const CharClass* const> classes);

}  // namespace psidex::core
