#pragma once

#include "core/analysis/spans/query_strand.hpp"
#include "core/index/collection.hpp"

namespace psidex::core::spans {

/// Streams up to `options.limit` occurrences of bytes [begin, end) of a strand, in any order and in
/// bounded memory however many bytes those are. The collection must be able to locate.
void find_places(const std::shared_ptr<const Collection>& collection, QueryStrand& strand,
                 std::uint64_t begin, std::uint64_t end, const QueryOptions& options,
                 const std::function<void(const Match&)>& sink);

}  // namespace psidex::core::spans
