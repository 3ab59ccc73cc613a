#pragma once

#include "core/ripgrep/indexed_files.hpp"
#include "core/ripgrep/whitelist.hpp"

namespace psidex::core {

/// Compares the files below `directories` with the index, on up to `threads` threads. Enters no
/// directory that the index does not know. Throws NotNarrowed once most files prove to be needed.
[[nodiscard]] Whitelist whitelist_by_walk(std::span<const std::string> directories,
                                          const IndexedFiles& indexed,
                                          const WhitelistCriteria& criteria, unsigned threads);

}  // namespace psidex::core
