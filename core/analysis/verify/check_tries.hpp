#pragma once

#include "core/index/collection.hpp"

namespace psidex::core {

/// Checks a shard's tries against its BWT, suffix array and text, which must have been checked
/// before. Throws a DamagedIndex at the first disagreement. `key` is for a MultisetHash.
void check_tries(const Shard& shard, QueryReader& reader, std::uint64_t key);

}  // namespace psidex::core
