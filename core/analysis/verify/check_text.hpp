#pragma once

#include "core/analysis/verify/multiset_hash.hpp"
#include "core/index/collection.hpp"

namespace psidex::core {

/// Checks that the documents tile T, and that each is found by its name.
void check_documents(const Shard& shard, QueryReader& reader);

/// Reads the text, checking its newline counts and separators against the documents, and the
/// q-gram table on passages of it. Adds each (position, symbol) to `symbols`.
[[nodiscard]] Histogram check_text(const Shard& shard, QueryReader& reader, MultisetHash& symbols);

}  // namespace psidex::core
