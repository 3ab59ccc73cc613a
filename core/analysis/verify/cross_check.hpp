#pragma once

#include "core/index/collection.hpp"

namespace psidex::core {

/// Checks a shard's suffix array, BWT, text and documents against each other, and throws a
/// DamagedIndex at the first disagreement. Holds nothing but the resident parts and a few buffers.
///
/// Arrays that are stored in different orders are compared as multisets, by sums of hashes with a
/// fresh random key. With an LCSA and a counting structure that takes one scan of each part.
void cross_check(const Shard& shard, const Structures& structures, QueryReader& reader);

}  // namespace psidex::core
