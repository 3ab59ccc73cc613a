#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "io/text.hpp"

namespace psidex::cli {

using io::split;

/// Reads decimal digits and nothing else. Returns nothing on overflow too.
[[nodiscard]] std::optional<std::uint64_t> parse_number(std::string_view text);
/// A finite number without a sign or an exponent, such as 0.75.
[[nodiscard]] std::optional<double> parse_decimal(std::string_view text);
/// 4096, 32K, 1.5G or 256MiB. The units K, M, G, T and P are powers of 1024, in either case.
[[nodiscard]] std::optional<std::uint64_t> parse_size(std::string_view text);

/// "312 B", "32 KiB", "1.3 GiB".
[[nodiscard]] std::string format_size(std::uint64_t bytes);
/// "0.25 s", "42 s", "3 min 5 s", "2 h 10 min".
[[nodiscard]] std::string format_duration(double seconds);
/// "1 file", "78,613 files".
[[nodiscard]] std::string format_count(std::uint64_t count, std::string_view noun);

}  // namespace psidex::cli
