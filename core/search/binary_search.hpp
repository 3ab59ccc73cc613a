#pragma once

#include "core/index/collection.hpp"
#include "core/search/occurrences.hpp"
#include "core/search/pattern.hpp"

namespace psidex::core {

/// Narrows rows whose suffixes share `depth` bytes to those that go on with `bytes`. Needs an LCSA.
[[nodiscard]] RowRange narrow(const Shard& shard, io::PageReader& reader, RowRange rows,
                              std::size_t depth, io::Bytes bytes);

/// Finds a pattern in a shard without a counting structure, by binary search over the LCSA and the
/// text: first over the samples that start its pages, then within a page. Reads O(log n) pages.
void binary_search(const Shard& shard, QueryReader& reader, const Pattern& pattern, Goal goal,
                   Occurrences& found);

}  // namespace psidex::core
