#pragma once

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

// The setters that do more than assign.

void add_include(Request& request, std::string glob);
void add_exclude(Request& request, std::string glob);
void add_excluded_directory(Request& request, std::string glob);
void add_forgotten(Request& request, std::string option);
/// Takes "OLD=NEW", or from Python the two paths with a NUL between them.
void add_move(Request& request, std::string move);
/// -C, which yields to -A and -B wherever those stand.
void set_line_context(Request& request, std::uint64_t lines);
void set_deadline(Request& request, double seconds);
void set_dictionary_budget(Request& request, std::string budget);
void set_bench_lengths(Request& request, std::string lengths);

/// The request's pairing options, which exist once any one of them is given.
PairingOptions& pairing(Request& request);
/// The request's input options, for setting one that may be given at its default value. The library
/// would take that for not given, so the value that the index remembers is forgotten.
InputOptions& replacing(Request& request, std::string_view option);

}  // namespace psidex::cli::row
