#include "core/match/regex/size.hpp"

#include <fmt/format.h>
#include <re2/re2.h>

#include <algorithm>
#include <cctype>
#include <map>
#include <mutex>

#include "core/match/regex/tokens.hpp"

namespace psidex::core {
namespace {

constexpr std::uint64_t kSmallExpressionSize = kMaxExpressionSize / 10;
/// A range beyond ASCII, such as that of the dot, becomes several sequences of byte ranges.
constexpr std::uint64_t kSizeOfWideRange = 10;
/// To ignore the case of such a range, RE2 walks its table of cases.
constexpr std::uint64_t kSizeOfFoldedRange = 200;
/// The parser copies the items of a group once for each group around it.
constexpr std::uint64_t kCopiedItemsPerSize = 16;
/// RE2 flattens a program with n repetitions or empty branches in up to n * n steps.
constexpr std::uint64_t kRepeatPairsPerSize = 512;
/// Factoring a class or an assertion out of an alternation takes as long as a few instructions.
constexpr std::uint64_t kLeastSizeOfSet = 4;

/// The instructions of a class such as \pL. An unknown name counts as 1, since RE2 stops there.
std::uint64_t size_of_unicode_class(std::string_view escape) {
  static std::mutex mutex;
  static std::map<std::string, std::uint64_t, std::less<>> sizes;
  const std::lock_guard lock(mutex);
  if (const auto known = sizes.find(escape); known != sizes.end()) return known->second;
  const RE2 re(std::string(escape), RE2::Quiet);
  return re.ok() ? sizes[std::string(escape)] = re.ProgramSize() : 1;
}

std::uint64_t size_of_set(std::string_view text, bool ignore_case) {
  const bool wide = text.find("\\x") != text.npos ||
                    std::ranges::any_of(text, [](char byte) { return (byte & 0x80) != 0; });
  std::uint64_t size = text == "." || text.starts_with("[^") ? kSizeOfWideRange : 0;
  for (std::size_t at = 0; at < text.size(); ++at, ++size) {
    if (text[at] == '-' && wide) size += ignore_case ? kSizeOfFoldedRange : kSizeOfWideRange;
    if (text[at] != '\\' || ++at == text.size()) continue;
    if (text[at] == 'D' || text[at] == 'S' || text[at] == 'W') size += kSizeOfWideRange;
    if (text[at] != 'p' && text[at] != 'P') continue;
    const std::size_t last =
        text.substr(at + 1).starts_with('{') ? std::min(text.find('}', at), text.size()) : at + 1;
    size += size_of_unicode_class(text.substr(at - 1, last - at + 2));
    at = last;
  }
  return std::max(size,
                  text.size() == 2 && std::ispunct(text[1] & 0xFF) != 0 ? 1 : kLeastSizeOfSet);
}

std::uint64_t size_of_literal(std::string_view text, bool ignore_case) {
  if (!ignore_case) return text.size();
  // The Kelvin sign and the long s are cases of these two letters.
  if (text.find_first_of("KkSs") == 0) return 4;
  return text.size() == 1 ? 1 : 2 * text.size();
}

}  // namespace

std::uint64_t expression_size(std::string_view expression, bool ignore_case) {
  using Kind = Token::Kind;
  std::uint64_t instructions = 0;
  std::uint64_t before_item = 0;  // The instructions before the last character or group.
  std::vector<std::uint64_t> before_groups;
  std::uint64_t copied_items = 0;
  std::uint64_t repeats = 0;
  Kind last = Kind::kOpen;
  const auto total = [&] {
    return instructions + copied_items / kCopiedItemsPerSize +
           repeats * repeats / kRepeatPairsPerSize;
  };
  for_each_token(expression, [&](const Token& token) {
    if (total() > kMaxExpressionSize) return;
    const bool any_case = ignore_case || token.ignore_case;
    const bool after_branch_start = last == Kind::kOpen || last == Kind::kBar;
    last = token.kind;
    copied_items += before_groups.size();
    if (token.kind == Kind::kRepeat) {
      const std::uint64_t copies = token.most == kAll ? token.least : token.most;
      // RE2 refuses a count over 1,000, with a message that names the count.
      if (copies > 1 && copies <= 1000) {
        instructions +=
            (copies - 1) * (instructions - before_item) + copies - std::min(copies, token.least);
      }
      ++instructions;
      ++repeats;
    } else if (token.kind == Kind::kOpen) {
      before_groups.push_back(instructions);
    } else if (token.kind == Kind::kBar || token.kind == Kind::kClose) {
      ++instructions;
      if (after_branch_start) ++repeats;
      if (token.kind == Kind::kBar || before_groups.empty()) return;
      before_item = before_groups.back();
      before_groups.pop_back();
    } else {
      before_item = instructions;
      instructions += token.kind == Kind::kLiteral ? size_of_literal(token.text, any_case)
                                                   : size_of_set(token.text, any_case);
    }
  });
  return total();
}

void check_expression_size(std::uint64_t size) {
  if (size <= kMaxExpressionSize) return;
  throw ExpressionsTooLarge(fmt::format(
      "the regular expressions are too large: their size is over {}, where a byte counts 1, a dot "
      "11, \\pL about 1200, and x{{N}} N times x; search for fewer or simpler ones at a time",
      kMaxExpressionSize));
}

void check_expression_bytes(std::size_t bytes) {
  if (bytes <= kMaxExpressionBytes) return;
  throw ExpressionsTooLarge(fmt::format("the regular expressions are over the limit of {} MiB",
                                        kMaxExpressionBytes >> 20));
}

void check_expression_sizes(const Query& query, const Stop& stop) {
  std::uint64_t total = 0;
  for (const std::string& expression : query.patterns) {
    stop.check();
    check_expression_bytes(expression.size());
    const std::uint64_t size = expression_size(expression, query.ignore_case || query.smart_case);
    if (size > kSmallExpressionSize) check_expression_size(total += size);
  }
}

}  // namespace psidex::core
