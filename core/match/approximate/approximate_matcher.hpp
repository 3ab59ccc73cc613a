#pragma once

#include "core/match/approximate/strand.hpp"
#include "core/match/matcher.hpp"

namespace psidex::core {

/// The matcher for a pattern with substituted bytes, on both strands, or with degenerate bases. The
/// pattern has passed check_sequence(), and `boundaries` must outlive the matcher.
/// docs/sequences.md explains the method on an example.
[[nodiscard]] std::unique_ptr<Matcher> match_approximately(const SearchSite& site,
                                                           std::string_view pattern,
                                                           const SequenceOptions& options,
                                                           Goal goal,
                                                           const BoundaryVerifier& boundaries);

}  // namespace psidex::core
