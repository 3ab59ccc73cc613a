#pragma once

#include <fmt/format.h>

#include <algorithm>

#include "tools/request/request.hpp"

// The vocabulary of the rows in table.cpp: value types, and setters of a Request's members.

namespace psidex::cli::row {

inline constexpr double kUnbounded = ValueType().max;

inline constexpr Typed<bool> kFlag{{Kind::kFlag, "", "bool"}};
inline constexpr Typed<double> kFraction{{Kind::kFraction, "X", "float"}};

constexpr Typed<std::uint64_t> number(std::string_view placeholder = "N", double min = 0,
                                      double max = kUnbounded, double http_max = kUnbounded) {
  return {{Kind::kNumber, placeholder, "int", min, max, http_max}};
}
constexpr Typed<std::uint64_t> byte_size(double min = 0) {
  return {{Kind::kSize, "SIZE", "Size", min}};
}
/// `words` are separated by '|', in the order of the enumeration that they stand for.
constexpr Typed<std::uint64_t> choice(std::string_view words) {
  return {{Kind::kChoice, words, "str"}};
}
constexpr Typed<double> seconds(double min, double max = kUnbounded) {
  return {{Kind::kSeconds, "SECONDS", "float", min, max}};
}
constexpr Typed<std::string> text(std::string_view placeholder = "TEXT",
                                  std::string_view annotation = "str") {
  return {{Kind::kText, placeholder, annotation}};
}
constexpr Typed<std::string> path(std::string_view placeholder) {
  return {{Kind::kPath, placeholder, "PathLike"}};
}
constexpr Typed<std::string> json(std::string_view schema) {
  return {{.kind = Kind::kText, .placeholder = "JSON", .schema = schema}};
}
constexpr Typed<bool> object(std::string_view annotation) {
  return {{Kind::kObject, "", annotation}};
}

template <class T>
constexpr Typed<T> many(Typed<T> type) {
  type.repeatable = true;
  return type;
}
template <class T>
constexpr Typed<T> required(Typed<T> type) {
  type.required = true;
  return type;
}

/// Stores a checked value in a member. An optional becomes set, and a vector grows by one.
template <class Member, class T>
void assign(Member& member, T value) {
  if constexpr (requires { member.has_value(); }) {
    assign(member.emplace(), std::move(value));
  } else if constexpr (requires { member.emplace_back(); }) {
    assign(member.emplace_back(), std::move(value));
  } else if constexpr (requires { typename Member::period; }) {
    // A billion seconds are as good as for ever, and still fit a clock's time points.
    member = std::chrono::ceil<Member>(std::chrono::duration<double>(std::min(value, 1e9)));
  } else {
    member = static_cast<Member>(std::move(value));
  }
}

/// The setter that assigns an option's value to a member of the request `r`.
#define PSIDEX_SETS(member) [](Request& r, auto value) { assign(member, std::move(value)); }

/// The request's pairing options, which exist once any one of them is given.
inline PairingOptions& pairing(Request& request) {
  std::optional<PairingOptions>& options = request.build.pairing;
  return options ? *options : options.emplace();
}

/// The request's input options, for setting one that may be given at its default value. The library
/// would take that for not given, so the value that the index remembers is forgotten.
inline InputOptions& replacing(Request& request, std::string_view option) {
  request.build.input.forget.emplace_back(option);
  return request.build.input;
}

// The setters that do more than assign.

inline void add_include(Request& request, std::string glob) {
  request.query.globs.push_back(glob.starts_with('!') ? '\\' + glob : std::move(glob));
}

inline void add_exclude(Request& request, std::string glob) {
  request.query.globs.push_back('!' + std::move(glob));
}

inline void add_excluded_directory(Request& request, std::string glob) {
  glob.erase(glob.find_last_not_of('/') + 1);
  add_exclude(request, glob + '/');
}

inline void add_input_path(Request& request, std::string given) {
  request.query.in_as_named = request.is(kHttp);
  // Python's call goes on in another thread, while the caller may change its directory.
  if (request.is(kPython) && !given.empty()) given = std::filesystem::absolute(given);
  (request.is(kRemove) ? request.removals.in : request.query.in).push_back(std::move(given));
}

inline void set_names_from(Request& request, std::string list) {
  // To the library an empty path means no list, and a selection beside it would then remove more.
  if (list.empty()) request.refuse("--names-from takes a file, not an empty path");
  request.removals.names_from = std::move(list);
}

inline void set_tokenizer(Request& request, std::string name) {
  // To the library an empty name means an index of bytes.
  if (name.empty()) request.refuse("--tokenizer takes a name or a file, not an empty one");
  request.build.tokenizer = std::move(name);
}

inline void set_grouping(Request& request, std::string field) {
  request.group_by = std::move(field);
  request.page_results = 1000;  // To count, "limit" is a number of matches.
}

inline void add_forgotten(Request& request, std::string option) {
  std::ranges::replace(option, '_', '-');
  request.build.input.forget.push_back(std::move(option));
}

/// Takes "OLD=NEW", or from Python the two paths with a NUL between them.
inline void add_move(Request& request, std::string move) {
  const char separator = request.is(kPython) ? '\0' : '=';
  // Either path may hold the separator too, but the new path exists.
  std::size_t at = move.find(separator);
  std::error_code unknown;
  while (at != move.rfind(separator) && !std::filesystem::exists(move.substr(at + 1), unknown)) {
    at = move.find(separator, at + 1);
  }
  if (at == 0 || at == std::string::npos || at + 1 == move.size()) {
    request.refuse(fmt::format("--moved takes OLD=NEW, not '{}'", move));
  }
  std::string to = move.substr(at + 1);
  request.update.moved.emplace_back(move.erase(at), std::move(to));
}

/// -C, which yields to -A and -B wherever those stand.
inline void set_line_context(Request& request, std::uint64_t lines) {
  if (!request.has("before-context")) request.grep.before = lines;
  if (!request.has("after-context")) request.grep.after = lines;
}

inline void set_trace_sources(Request& request, std::string given) {
  const std::string sources = std::move(given);
  request.sources = sources == "all" ? kAll : parse_number(sources).value_or(0);
  if (request.sources == 0U) request.refuse("--sources takes a whole number from 1, or all");
}

inline void set_deadline(Request& request, double seconds) {
  std::chrono::nanoseconds timeout{};
  assign(timeout, seconds);
  request.run.stop.deadline = std::chrono::steady_clock::now() + timeout;
}

inline void set_dictionary_budget(Request& request, std::string budget) {
  DictionaryBudget& dictionary = pairing(request).dictionary;
  const std::string_view digits = std::string_view(budget).substr(0, budget.size() - 1);
  const double percent = budget.ends_with('%') ? parse_decimal(digits).value_or(-1) : -1;
  if (budget == "unlimited") {
    dictionary = DictionaryBudget::unlimited();
  } else if (const auto bytes = parse_size(budget)) {
    dictionary = {0, *bytes};
  } else if (percent >= 0 && percent <= 100) {
    // To the library, 0 percent means no limit.
    dictionary = {percent, percent == 0 ? 0 : UINT64_MAX};
  } else {
    request.refuse("--dict-budget takes a percentage up to 100%, a size, or unlimited, not '" +
                   std::move(budget) + "'");
  }
}

inline void set_bench_lengths(Request& request, std::string lengths) {
  request.bench.lengths.clear();
  for (const std::string_view word : split(lengths, ',')) {
    request.bench.lengths.push_back(parse_size(word).value_or(0));
  }
  const auto [shortest, longest] = std::ranges::minmax(request.bench.lengths);
  if (shortest > 0 && longest <= kMaxPatternBytes) return;
  request.refuse("--lengths takes lengths from 1 to 16M, such as 5,20,100, not '" +
                 std::move(lengths) + "'");
}

}  // namespace psidex::cli::row
