#pragma once

#include "core/query/hits.hpp"
#include "core/query/pattern.hpp"

namespace psidex::core {

/// Finds a pattern in a shard without a counting structure, by binary search over the LCSA and the
/// text: first over the samples that start its pages, then within a page. Reads O(log n) pages.
void binary_search(const Shard& shard, io::PageReader& reader, const Pattern& pattern, Goal goal,
                   Hits& hits);

}  // namespace psidex::core
