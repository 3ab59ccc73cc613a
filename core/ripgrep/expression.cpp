#include "core/ripgrep/expression.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <charconv>

#include "core/base/unicode.hpp"
#include "core/match/regex/characters.hpp"
#include "io/utf8.hpp"

namespace psidex::core {
namespace {

constexpr std::string_view kAnyText = "(?:.*)";
constexpr std::string_view kNoText = "(?:)";
constexpr std::string_view kNameBytesInSyntax =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_";
constexpr std::string_view kPunctuation = " !\"#$%&'()*+,-./:;=?@[\\]^`{|}~";

bool is_one_of(std::string_view character, std::string_view bytes) {
  return character.size() == 1 && bytes.find(character) != std::string_view::npos;
}

std::string escaped_for_re2(std::string_view character) {
  return (is_one_of(character, "$()*+-.?[\\]^{|}") ? "\\" : "") + std::string(character);
}

/// Reads patterns in the syntax on which Rust's regex and PCRE2 agree.
class RipgrepSyntax {
 public:
  /// `members_of` may be empty.
  RipgrepSyntax(bool ignore_case, ClassMembers members_of)
      : ignore_case_(ignore_case), members_of_(std::move(members_of)) {}

  std::string translate(const RipgrepSearch& search) {
    for (const std::string& pattern : search.patterns) {
      if (!io::is_utf8(pattern)) refuse();
      if (&pattern != search.patterns.data()) out_ += '|';
      follows_item_ = false;
      for (rest_ = pattern; !rest_.empty();) {
        search.fixed_strings ? add_literal(next()) : read_token();
      }
      if (!groups_.empty()) refuse();
    }
    return (ignore_case_ ? "(?i)" : "") + out_;
  }

  /// Whether a capital letter of ASCII stands for itself outside a class.
  bool has_ascii_capital = false;
  /// Whether a group has the flag i. In ripgrep 13 that can reach the later patterns too.
  bool has_case_flag = false;

 private:
  struct Group {
    std::size_t start;
    bool looks_around;
  };

  [[noreturn]] static void refuse() {
    throw NotNarrowed("the pattern has syntax that psidex does not know");
  }

  bool take(std::string_view word) {
    if (!rest_.starts_with(word)) return false;
    rest_.remove_prefix(word.size());
    return true;
  }
  std::string_view take_bytes(std::size_t count) {
    return std::exchange(rest_, rest_.substr(std::min(count, rest_.size()))).substr(0, count);
  }
  std::string_view take_all_of(std::string_view bytes) {
    return take_bytes(rest_.find_first_not_of(bytes));
  }
  void expect(std::string_view word) {
    if (!take(word)) refuse();
  }
  std::string_view next() {
    if (rest_.empty()) refuse();
    return take_bytes(first_character(rest_).length);
  }

  void read_token() {
    const std::string_view token = next();
    const bool may_repeat = std::exchange(follows_item_, !is_one_of(token, "(|*+?{"));
    if (is_one_of(token, "*+?{")) {
      if (!may_repeat) refuse();
      out_ += token;
      if (token == "{") read_counts();
      take("?");
    } else if (token == "(") {
      read_group();
    } else if (token == ")") {
      if (groups_.empty()) refuse();
      if (groups_.back().looks_around) out_.resize(groups_.back().start);
      groups_.pop_back();
      out_ += ')';
    } else if (token == "[") {
      read_class();
    } else if (token == "\\") {
      read_escape();
    } else if (is_one_of(token, "|.^$")) {
      out_ += token == "|" ? token : token == "." ? kAnyText : kNoText;
    } else {
      add_literal(token);
    }
  }

  /// RE2 would take a count that it does not accept for literal text.
  void read_counts() {
    const auto copy_count = [&](bool may_be_empty) {
      const std::string_view digits = take_all_of("0123456789");
      if (digits.empty() ? !may_be_empty : digits.size() > (digits.front() == '0' ? 1 : 3))
        refuse();
      out_ += digits;
    };
    copy_count(false);
    if (take(",")) {
      out_ += ',';
      copy_count(true);
    }
    expect("}");
    out_ += '}';
  }

  void read_group() {
    const bool looks_around = take("?=") || take("?!") || take("?<=") || take("?<!");
    if (!looks_around && (take("?P<") || take("?<"))) {
      take_all_of(kNameBytesInSyntax);
      expect(">");
    } else if (!looks_around && take("?")) {
      has_case_flag |= take_all_of("imsUu-").find('i') != std::string_view::npos;
      if (take(")")) return;
      expect(":");
    }
    out_ += "(?:";
    groups_.push_back({out_.size(), looks_around});
  }

  void read_escape() {
    const std::string_view token = next();
    if (is_one_of(token, "bBAz")) {
      out_ += kNoText;
    } else if (is_one_of(token, "dDsSwWnrfva<>")) {
      out_ += kAnyText;
    } else if (is_one_of(token, "pP")) {
      read_unicode_class(token == "P");
    } else if (token == "x") {
      read_code();
    } else if (token == "t" || is_one_of(token, kPunctuation)) {
      add_literal(token == "t" ? "\t" : token);
    } else {
      refuse();
    }
  }

  /// Beyond ASCII, a code is that of a character or of a byte, depending on the flag u.
  void read_code() {
    const bool has_braces = take("{");
    const std::string_view digits = take_bytes(has_braces ? rest_.find('}') : 2);
    if (has_braces) expect("}");
    std::uint32_t code = 0;
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), code, 16);
    if (error != std::errc{} || end != digits.end()) refuse();
    out_ += code > '\n' && code < 0x80 ? escaped_for_re2(std::string(1, static_cast<char>(code)))
                                       : std::string(kAnyText);
  }

  void read_unicode_class(bool is_negated) {
    const bool has_braces = take("{");
    const std::string name(has_braces ? take_all_of(kNameBytesInSyntax) : next());
    if (has_braces) expect("}");
    const std::string members =
        members_of_ && has_braces && !is_negated ? members_of_(name, ignore_case_) : "";
    // A class with any of ASCII could hold the newline.
    const bool is_usable =
        !members.empty() && std::ranges::all_of(members, [](char byte) { return byte & 0x80; });
    out_ += is_usable ? '[' + members + ']' : std::string(kAnyText);
  }

  /// Keeps a class of single characters, and of ranges between letters or digits.
  void read_class() {
    const auto may_bound_range = [](std::string_view character) {
      return character.size() > 1 || is_one_of(character, kNameBytesInSyntax);
    };
    bool is_kept = !take("^");
    std::string members;
    for (bool first = true; first || !take("]"); first = false) {
      std::string_view member = next();
      if (member == "[") {
        expect(":");
        take_all_of(kNameBytesInSyntax);
        expect(":]");
        is_kept = false;
      } else if (member == "\\") {
        member = next();
        if (is_one_of(member, "dDsSwWnrtfvpPx")) {
          is_kept = false;
        } else if (!is_one_of(member, kPunctuation)) {
          refuse();
        }
      } else if (member == "-" ? !first && !rest_.starts_with(']')
                               : is_one_of(member, "&~") && rest_.starts_with(member)) {
        is_kept = false;
      }
      members += escaped_for_re2(member);
      if (may_bound_range(member) && rest_.size() > 1 && rest_.front() == '-' &&
          may_bound_range(rest_.substr(1, first_character(rest_.substr(1)).length))) {
        members += take_bytes(1);
        members += next();
      }
    }
    is_kept = is_kept && members.find_first_of(std::string{'\n', '\0'}) == std::string::npos &&
              !(ignore_case_ && is_beyond_ascii(members));
    out_ += is_kept ? '[' + members + ']' : std::string(kAnyText);
  }

  void add_literal(std::string_view character) {
    const std::int32_t point = first_character(character).point;
    has_ascii_capital |= point >= 'A' && point <= 'Z';
    // Under --binary, ripgrep turns NULs into newlines.
    const bool is_kept = point != '\n' && point != 0 && !may_gain_case(character, point);
    out_ += is_kept ? escaped_for_re2(character) : std::string(kAnyText);
  }

  /// Whether RE2 knows no other case of a letter, for which a later release of Unicode may have
  /// one.
  bool may_gain_case(std::string_view character, std::int32_t point) {
    if (!ignore_case_ || point < 0x80) return false;
    const utf8proc_category_t category = utf8proc_category(point);
    const CharClass* const cases = characters_.of(character, true);
    return category <= UTF8PROC_CATEGORY_LT && (cases == nullptr || cases->size() == 1);
  }

  bool ignore_case_;
  ClassMembers members_of_;
  Characters characters_;
  std::string_view rest_;
  std::string out_;
  std::vector<Group> groups_;
  /// Whether the last token can be repeated.
  bool follows_item_ = false;
};

}  // namespace

std::string in_re2_syntax(const RipgrepSearch& search, const ClassMembers& members_of) {
  using enum RipgrepSearch::Case;
  if (search.pcre2 && search.no_unicode) throw NotNarrowed("PCRE2 is to match single bytes");
  RipgrepSyntax survey(false, {});
  survey.translate(search);
  const bool ignore_case = survey.has_case_flag || search.letter_case == kInsensitive ||
                           (search.letter_case == kSmart && !survey.has_ascii_capital);
  return RipgrepSyntax(ignore_case, search.pcre2 ? nullptr : members_of).translate(search);
}

}  // namespace psidex::core
