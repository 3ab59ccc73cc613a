#include "tools/request/request.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "core/search/pattern.hpp"
#include "tools/output/output.hpp"

namespace psidex::cli {
namespace {

constexpr std::size_t kMaxCollisionsListed = 10;

/// Replaces a choice or a written size by its number. Returns whether the value is then of the type
/// and within its range.
bool check_value(const ValueType& type, Value& value, Scope scope) {
  const auto in_range = [&](double real) {
    return real >= type.min && real <= type.maximum(scope);
  };
  const auto* text = std::get_if<std::string>(&value);
  const auto* real = std::get_if<double>(&value);
  switch (type.kind) {
    case Kind::kFlag:
      return std::holds_alternative<bool>(value);
    case Kind::kSize:
      if (const auto size = text != nullptr ? parse_size(*text) : std::nullopt) value = *size;
      [[fallthrough]];
    case Kind::kNumber: {
      const auto* number = std::get_if<std::uint64_t>(&value);
      return number != nullptr && in_range(static_cast<double>(*number));
    }
    case Kind::kSeconds:
      return real != nullptr && in_range(*real);
    case Kind::kFraction:
      return real != nullptr && *real > 0 && *real < 1;
    case Kind::kChoice: {
      const std::vector<std::string_view> choices = split(type.placeholder, '|');
      const auto found = text != nullptr ? std::ranges::find(choices, *text) : choices.end();
      if (found != choices.end()) value = static_cast<std::uint64_t>(found - choices.begin());
      return found != choices.end();
    }
    default:
      return text != nullptr;
  }
}

/// The values that check_value accepts, in words.
std::string expected_values(const ValueType& type, Scope scope) {
  const double max = type.maximum(scope);
  const std::string range =
      fmt::format("from {}{}", type.min, std::isinf(max) ? "" : fmt::format(" to {}", max));
  switch (type.kind) {
    case Kind::kFlag:
      return (scope & kPython) != 0 ? "True or False" : "true or false";
    case Kind::kNumber:
      return "a whole number " + range;
    case Kind::kSeconds:
      return "a number of seconds " + range;
    case Kind::kFraction:
      return "a number above 0 and below 1";
    case Kind::kSize: {
      const std::string least = format_size(static_cast<std::uint64_t>(type.min));
      return "a size such as 4096, 32K, 256M or 2G" +
             (type.min > 0 ? ", of at least " + least : "");
    }
    case Kind::kChoice: {
      std::string words(type.placeholder);
      for (const char* joint = " or "; words.find('|') != std::string::npos; joint = ", ") {
        words.replace(words.rfind('|'), 1, joint);
      }
      return words;
    }
    default:
      if ((scope & kPython) != 0) return "str or bytes";
      return type.repeatable ? "a string, or an array of strings" : "a string";
  }
}

/// Reads pairs of digits, with or without spaces between the pairs.
std::optional<std::string> decode_hex(std::string_view digits) {
  std::string bytes;
  for (std::size_t at = 0; (at = digits.find_first_not_of(' ', at)) != std::string_view::npos;
       at += 2) {
    if (digits.size() - at < 2) return std::nullopt;
    std::uint8_t byte = 0;
    const char* pair = digits.data() + at;
    if (std::from_chars(pair, pair + 2, byte, 16).ptr != pair + 2) return std::nullopt;
    bytes += static_cast<char>(byte);
  }
  return bytes;
}

}  // namespace

void Request::set(const Option& option, Value value) {
  if (!check_value(option.type, value, scope)) {
    const auto show = [](const auto& each) { return fmt::format("{}", each); };
    const std::string shown = std::visit(show, value);
    refuse(value_fault(option, is(kCli) || std::holds_alternative<std::string>(value)
                                   ? "'" + shown + "'"
                                   : shown));
  }
  const auto store = [&]<class T>(T& typed) {
    // Python programs pass defaults, such as mismatches=0, beside options that exclude them.
    const bool is_default =
        std::is_integral_v<T> && typed == T{} && (std::is_same_v<T, bool> || is(kPython));
    if (!is_default && (given.empty() || given.back() != &option)) given.push_back(&option);
    if (const Setter<T> setter = std::get<Setter<T>>(option.set)) setter(*this, std::move(typed));
  };
  std::visit(store, value);
}

bool Request::has(std::string_view option) const {
  return std::ranges::count(given, option, &Option::name) > 0;
}

void Request::refuse(std::string_view problem) const {
  if (is(kCli)) throw UsageError(fmt::format("{}; see 'psidex {} --help'", problem, command));
  throw UsageError(respell(problem, scope) + (is(kHttp) ? "; see /openapi.json" : ""));
}

std::string Request::value_fault(const Option& option, std::string_view shown) const {
  return fmt::format("{} takes {}, not {}", spell(option, scope),
                     expected_values(option.type, scope), shown);
}

void Request::say_warnings() const {
  for (const std::string& warning : warnings) warn(warning);
}

std::string decode_pattern(std::string& pattern, const Request& request) {
  if (request.hex) {
    std::optional<std::string> bytes = decode_hex(pattern);
    if (!bytes) return "is not hexadecimal; write two digits a byte, such as 7f454c46";
    pattern = std::move(*bytes);
  }
  if (pattern.empty()) return "is empty";
  if (pattern.size() > kMaxPatternBytes) {
    return "is longer than the limit of " + format_size(kMaxPatternBytes);
  }
  if (request.output.sam && !std::ranges::all_of(pattern, core::is_letter)) {
    return "is no sequence; --sam needs patterns of letters alone";
  }
  const bool spans_lines = request.is(kGrep) && pattern.find('\n') != std::string::npos;
  return spans_lines ? "holds a newline, which no line does; use 'psidex locate'" : "";
}

void require_document(const Request& request, const Index& index, std::uint64_t number) {
  if (number < index.document_count()) return;
  throw NoSuchDocument(fmt::format("{}there is no document {}: the index has {}, numbered from 0",
                                   request.is(kCli) ? request.index + ": " : "", number,
                                   index.document_count()));
}

std::uint64_t resolve_document(const Request& request, const Index& index,
                               const QueryOptions& options) {
  const std::optional<std::uint64_t> number = request.document_number;
  const std::string where = request.is(kCli) ? request.index + ": " : "";
  if (number) require_document(request, index, *number);
  if (!request.document_name) {
    if (number) return *number;
    request.refuse(request.is(kCli) ? "extract needs a NAME after the INDEX, or --doc NUMBER"
                                    : R"(extract needs "name" or "doc")");
  }
  const std::string& name = *request.document_name;
  const std::vector<std::uint64_t> named = index.find_documents(name, options.reads, options.stop);
  if (named.empty()) {
    std::string advice = request.is(kCli) ? "; 'psidex list' gives the names" : "";
    // The files of an index that was built from "." have this prefix.
    if (!index.find_documents("./" + name, options.reads, options.stop).empty()) {
      advice = fmt::format("; did you mean './{}'?", name);
    }
    throw NoSuchDocument(fmt::format("{}no document is named '{}'{}", where, name, advice));
  }
  if (number) {
    if (std::ranges::binary_search(named, *number)) return *number;
    throw AmbiguousDocument(fmt::format("{}document {} is named '{}', not '{}'", where, *number,
                                        index.document(*number, options.reads, options.stop).name,
                                        name));
  }
  if (named.size() == 1) return named.front();
  std::string numbers = std::to_string(named.front());
  for (std::size_t i = 1; i < std::min(named.size(), kMaxCollisionsListed); ++i) {
    numbers += fmt::format(", {}", named[i]);
  }
  throw AmbiguousDocument(
      fmt::format("{}{} are named '{}'; select one with {} NUMBER: {}{}", where,
                  format_count(named.size(), "document"), name,
                  spell(*find_option(request.scope | kOperand, "doc"), request.scope), numbers,
                  named.size() > kMaxCollisionsListed ? ", ..." : ""));
}

}  // namespace psidex::cli
