#include "tools/units.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

// Nothing here calls the maths library, which psidex would then have to load at every start.

namespace psidex::cli {
namespace {

constexpr std::string_view kUnitLetters = "KMGTP";
constexpr std::string_view kDecimalCharacters = "0123456789.";

template <class Number>
std::optional<Number> parse_whole_text(std::string_view text) {
  Number value{};
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (error != std::errc{} || stop != end) return std::nullopt;
  return value;
}

/// The power of two that a unit stands for.
std::optional<unsigned> unit_shift(std::string_view written) {
  const std::string unit = io::ascii_lower(written);
  if (unit.empty() || unit == "b") return 0;
  const std::size_t letter = io::ascii_lower(kUnitLetters).find(unit.front());
  const std::string rest = unit.substr(1);
  if (letter == std::string_view::npos || !(rest.empty() || rest == "b" || rest == "ib")) {
    return std::nullopt;
  }
  return 10 * (letter + 1);
}

}  // namespace

std::optional<std::uint64_t> parse_number(std::string_view text) {
  return parse_whole_text<std::uint64_t>(text);
}

std::optional<double> parse_decimal(std::string_view text) {
  if (text.find_first_not_of(kDecimalCharacters) != std::string_view::npos) return std::nullopt;
  return parse_whole_text<double>(text);
}

std::optional<std::uint64_t> parse_size(std::string_view text) {
  const std::string_view digits = text.substr(0, text.find_first_not_of(kDecimalCharacters));
  const auto shift = unit_shift(text.substr(digits.size()));
  if (!shift) return std::nullopt;
  if (const auto whole = parse_number(digits)) {
    if (*whole > UINT64_MAX >> *shift) return std::nullopt;
    return *whole << *shift;
  }
  const auto decimal = parse_decimal(digits);
  if (!decimal || *shift == 0) return std::nullopt;
  const double bytes = *decimal * static_cast<double>(std::uint64_t{1} << *shift);
  if (bytes >= 0x1p64) return std::nullopt;
  return static_cast<std::uint64_t>(bytes);
}

std::string format_size(std::uint64_t bytes) {
  if (bytes < 1024) return fmt::format("{} B", bytes);
  std::size_t unit = 0;
  double value = static_cast<double>(bytes) / 1024;
  for (; value >= 1024 && unit + 1 < kUnitLetters.size(); ++unit) value /= 1024;
  const int decimals = bytes % (std::uint64_t{1024} << 10 * unit) == 0 ? 0 : 1;
  return fmt::format("{:.{}f} {}iB", value, decimals, kUnitLetters[unit]);
}

std::string format_duration(double seconds) {
  if (seconds < 10) return fmt::format("{:.2g} s", std::max(seconds, 0.01));
  const auto whole = static_cast<std::uint64_t>(seconds);
  if (whole < 60) return fmt::format("{} s", whole);
  if (whole < 3600) return fmt::format("{} min {} s", whole / 60, whole % 60);
  return fmt::format("{} h {} min", whole / 3600, whole / 60 % 60);
}

std::string format_count(std::uint64_t count, std::string_view noun) {
  std::string digits = std::to_string(count);
  for (std::size_t end = digits.size(); end > 3; end -= 3) digits.insert(end - 3, 1, ',');
  return fmt::format("{} {}{}", digits, noun, count == 1 ? "" : "s");
}

}  // namespace psidex::cli
