#pragma once

#include "core/index/collection.hpp"

namespace psidex::core {

/// Checks that each index of a shard's dead text has as many of each byte as that text, and that
/// its records' files and fields can be read. Throws a DamagedIndex.
void check_changes(const LiveShard& shard, const ShardEntry& entry, QueryReader& reader);

}  // namespace psidex::core
