#include "core/match/regex/characters.hpp"

#include <re2/re2.h>

#include "core/base/unicode.hpp"
#include "io/utf8.hpp"

namespace psidex::core {
namespace {

constexpr std::uint32_t kPointsEnd = 0x110000;
constexpr std::uint32_t kPointsAtOnce = 128;
constexpr std::uint64_t kEffortOfCompiling = 8192;
constexpr std::uint64_t kMaxCharactersEffort = std::uint64_t{16} << 20;

/// The code points [first, end) in UTF-8. Surrogates are included, since RE2 can match them.
std::string characters_between(std::uint32_t first, std::uint32_t end) {
  std::string text((end - first) * kMaxCharacterBytes, '\0');
  std::size_t size = 0;
  for (; first < end; ++first) {
    size += io::encode_utf8(first, reinterpret_cast<std::uint8_t*>(&text[size]));
  }
  text.resize(size);
  return text;
}

/// Runs the expression over all code points that it might match, and adds the work to `effort`.
std::optional<CharClass> members_of(const std::string& expression, std::uint64_t& effort) {
  effort += kEffortOfCompiling;
  const RE2 re(expression, RE2::Quiet);
  if (!re.ok()) return std::nullopt;
  std::string least;
  std::string most;
  if (!re.PossibleMatchRange(&least, &most, 2 * kMaxCharacterBytes)) most = "\xff";
  CharClass members;
  for (std::uint32_t first = 0; first < kPointsEnd; first += kPointsAtOnce) {
    const std::uint32_t end = first + kPointsAtOnce;
    if (characters_between(first, first + 1) > most) break;
    if (characters_between(end - 1, end) < least) continue;
    effort += kPointsAtOnce;
    const std::string text = characters_between(first, end);
    re2::StringPiece found;
    for (std::size_t at = 0; re.Match(text, at, text.size(), RE2::UNANCHORED, &found, 1);
         at = found.data() + found.size() - text.data()) {
      if (members.size() == Characters::kMaxMembers) return std::nullopt;
      members.emplace_back(found.data(), found.size());
    }
  }
  return members;
}

}  // namespace

const CharClass* Characters::ask(const std::string& expression) {
  stop_.check();
  const auto [entry, added] = known_.try_emplace(expression);
  std::optional<CharClass>& members = entry->second;
  if (added) members = members_of(expression, effort_);
  return members ? &*members : nullptr;
}

const CharClass* Characters::of(std::string_view expression, bool ignore_case) {
  const std::string flagged = (ignore_case ? "(?i)" : "") + std::string(expression);
  if (effort_ > kMaxCharactersEffort && !known_.contains(flagged)) return nullptr;
  return ask(flagged);
}

ClassSequence Characters::in_any_case(std::string_view text) {
  ClassSequence literal;
  for (std::size_t length = 0; !text.empty(); text.remove_prefix(length)) {
    length = first_character(text).length;
    const CharClass* cases = ask("(?i)" + RE2::QuoteMeta(std::string(text.substr(0, length))));
    if (cases == nullptr) throw std::bad_alloc();
    literal.push_back(cases);
  }
  return literal;
}

}  // namespace psidex::core
