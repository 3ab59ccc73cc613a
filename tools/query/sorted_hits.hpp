#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "psidex/index.hpp"
#include "tools/query/patterns.hpp"
#include "tools/query/session.hpp"

namespace psidex::cli {

/// A match, with the length of its pattern.
struct Hit {
  Match place;
  std::uint64_t length;
};

using HitSink = std::function<void(std::span<const Hit>)>;

/// Streams the matches of all patterns, merged into collection order, in bounded memory. What
/// outgrows it goes through unnamed files in $TMPDIR. `options.sorted` decides only which matches
/// a limit keeps.
Tally sorted_hits(const Index& index, Patterns& patterns, QueryOptions options,
                  const HitSink& sink);

}  // namespace psidex::cli
