#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "psidex/index.hpp"
#include "tools/query/patterns.hpp"

namespace psidex::cli {

using PatternsByLength = std::map<std::uint64_t, std::vector<std::string>>;

/// `count` passages of each length, drawn uniformly from all that lie within a document. The same
/// seed gives the same passages on every platform. A length that fits no document gets none.
[[nodiscard]] PatternsByLength draw_patterns(const Index& index,
                                             std::span<const std::uint64_t> lengths,
                                             std::uint64_t count, std::uint64_t seed);

/// The first `count` patterns of each length.
[[nodiscard]] PatternsByLength group_patterns(Patterns& patterns, std::uint64_t count);

}  // namespace psidex::cli
