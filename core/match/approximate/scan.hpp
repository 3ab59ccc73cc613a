#pragma once

#include <span>

#include "core/match/approximate/strand.hpp"

namespace psidex::core::sequences {

/// Streams the strands' matches from one pass over the shard's text. Returns false if the sink
/// stopped it.
bool scan(const Setting& setting, std::span<const Strand> strands, const SequenceSink& sink);

}  // namespace psidex::core::sequences
