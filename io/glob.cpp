#include "io/glob.hpp"

#include <algorithm>
#include <array>
#include <span>

#include "io/utf8.hpp"

namespace psidex::io {
namespace {

/// A byte that belongs to no character counts as this code point plus its value.
constexpr std::uint32_t kFirstStrayByte = 0x110000;

/// Each name, and the first and last character of each of its ranges.
constexpr std::array<std::pair<std::string_view, std::string_view>, 12> kNamedClasses = {{
    {"[:alnum:]", "09AZaz"},
    {"[:alpha:]", "AZaz"},
    {"[:blank:]", "\t\t  "},
    {"[:cntrl:]", "\x01\x1f\x7f\x7f"},
    {"[:digit:]", "09"},
    {"[:graph:]", "!~"},
    {"[:lower:]", "az"},
    {"[:print:]", " ~"},
    {"[:punct:]", "!/:@[`{~"},
    {"[:space:]", "\t\r  "},
    {"[:upper:]", "AZ"},
    {"[:xdigit:]", "09AFaf"},
}};

/// Removes the first character of `text`, which is not empty, and returns its code point.
std::uint32_t take_point(std::string_view& text) {
  std::uint32_t point = text.front() & 0xFF;
  const std::size_t length = point < 0x80 ? 1 : utf8_length(text);
  if (length == 0) point += kFirstStrayByte;
  if (length > 1) point &= 0x7FU >> length;
  for (std::size_t i = 1; i < length; ++i) point = point << 6 | (text[i] & 0x3F);
  text.remove_prefix(std::max<std::size_t>(length, 1));
  return point;
}

/// Like take_point(), for a character of a glob, which a backslash may quote.
std::uint32_t take_quoted_point(std::string_view& text) {
  if (text.size() > 1 && text.front() == '\\') text.remove_prefix(1);
  return take_point(text);
}

/// Like take_quoted_point(), within a bracket, where [.x.] and [=x=] stand for x.
std::uint32_t take_member(std::string_view& text) {
  if (text.size() > 2 && (text.starts_with("[.") || text.starts_with("[="))) {
    std::string_view rest = text.substr(2);
    const std::uint32_t point = take_point(rest);
    if (rest.starts_with(text[1] == '.' ? ".]" : "=]")) {
      text = rest.substr(2);
      return point;
    }
  }
  return take_quoted_point(text);
}

}  // namespace

Glob::Glob(std::string_view glob, bool double_star) {
  while (double_star && glob.ends_with("/**/")) glob.remove_suffix(3);
  directories_only_ = glob.ends_with('/');
  if (directories_only_) glob.remove_suffix(1);
  has_slash_ = glob.find('/') != std::string_view::npos;
  if (has_slash_) elements_.push_back({Element::Kind::kDirectories});
  read_elements(glob, double_star);
}

Glob Glob::for_text(std::string_view glob) {
  Glob made("");
  made.read_elements(glob, false);
  return made;
}

std::string Glob::required_literal() const {
  std::string longest;
  for (auto next = elements_.begin(); next != elements_.end();) {
    std::string run;
    while (next != elements_.end()) {
      const Element& element = *next++;
      if (element.kind != Element::Kind::kCharacter || element.first >= 0x80) break;
      run += static_cast<char>(element.first);
    }
    if (run.size() > longest.size()) longest = run;
  }
  return longest;
}

void Glob::read_elements(std::string_view glob, bool double_star) {
  using Kind = Element::Kind;
  // After one bracket without an end, looking for the ends of the others would be quadratic.
  bool brackets_close = true;
  for (std::string_view rest = glob; !rest.empty();) {
    const std::size_t at = glob.size() - rest.size();
    if (double_star && rest.starts_with("**/") && (at == 0 || glob[at - 1] == '/')) {
      rest.remove_prefix(3);
      if (elements_.back().kind != Kind::kDirectories) elements_.push_back({Kind::kDirectories});
    } else if (rest.front() == '*') {
      rest.remove_prefix(1);
      if (elements_.empty() || elements_.back().kind != Kind::kStar) {
        elements_.push_back({Kind::kStar});
      }
    } else if (rest.front() == '?') {
      rest.remove_prefix(1);
      elements_.push_back({Kind::kNotInRanges});
    } else if (rest.front() == '[' && brackets_close) {
      brackets_close = read_bracket(rest);
    } else {
      elements_.push_back({Kind::kCharacter, take_quoted_point(rest)});
    }
  }
}

bool Glob::read_bracket(std::string_view& rest) {
  std::string_view text = rest.substr(1);
  const bool negated = text.starts_with('!') || text.starts_with('^');
  if (negated) text.remove_prefix(1);
  const auto first = static_cast<std::uint32_t>(ranges_.size());
  while (!text.empty() && (text.front() != ']' || ranges_.size() == first)) {
    const auto* named = std::ranges::find_if(
        kNamedClasses, [&](const auto& entry) { return text.starts_with(entry.first); });
    if (named != kNamedClasses.end()) {
      text.remove_prefix(named->first.size());
      for (std::string_view ends = named->second; !ends.empty();) {
        ranges_.push_back({take_point(ends), take_point(ends)});
      }
      continue;
    }
    const std::uint32_t least = take_member(text);
    const bool is_range = text.size() > 1 && text[0] == '-' && text[1] != ']';
    if (is_range) text.remove_prefix(1);
    ranges_.push_back({least, is_range ? take_member(text) : least});
  }
  if (text.empty()) return false;
  elements_.push_back({negated ? Element::Kind::kNotInRanges : Element::Kind::kInRanges, first,
                       static_cast<std::uint32_t>(ranges_.size())});
  rest = text.substr(1);
  return true;
}

bool Glob::accepts(const Element& element, std::uint32_t point) const {
  if (element.kind == Element::Kind::kCharacter) return point == element.first;
  const bool inside =
      std::ranges::any_of(std::span(ranges_).first(element.end).subspan(element.first),
                          [&](Range range) { return range.least <= point && point <= range.most; });
  return inside == (element.kind == Element::Kind::kInRanges);
}

bool Glob::matches_text(std::string_view text, bool up_to_slash) const {
  // On a mismatch only the last wildcard takes more of the text. That is enough, because whatever
  // an earlier wildcard could take, the last one can take too.
  const Element* const end = elements_.data() + elements_.size();
  const Element* wildcard = nullptr;
  std::string_view after_wildcard;
  std::string_view rest = text;
  for (const Element* next = elements_.data();;) {
    if (next == end) {
      if (up_to_slash ? rest.starts_with('/') && rest.size() < text.size() : rest.empty())
        return true;
    } else if (next->kind == Element::Kind::kStar || next->kind == Element::Kind::kDirectories) {
      wildcard = next++;
      after_wildcard = rest;
      continue;
    } else if (!rest.empty() && accepts(*next, take_point(rest))) {
      ++next;
      continue;
    }
    if (wildcard == nullptr || after_wildcard.empty()) return false;
    if (wildcard->kind == Element::Kind::kStar) {
      take_point(after_wildcard);
    } else {
      const std::size_t slash = after_wildcard.find('/');
      if (slash == std::string_view::npos) return false;
      after_wildcard.remove_prefix(slash + 1);
    }
    next = wildcard + 1;
    rest = after_wildcard;
  }
}

bool Glob::matches(std::string_view path, bool is_directory) const {
  return (is_directory || !directories_only_) &&
         matches_text(has_slash_ ? path : path.substr(path.rfind('/') + 1), false);
}

bool Glob::matches_directory_of(std::string_view path) const {
  if (has_slash_) return matches_text(path, true);
  for (std::size_t end = 0; (end = path.find('/', end + 1)) != std::string_view::npos;) {
    if (matches(path.substr(0, end), true)) return true;
  }
  return false;
}

}  // namespace psidex::io
