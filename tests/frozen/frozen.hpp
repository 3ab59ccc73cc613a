#pragma once

#include <string>
#include <vector>

#include "io/file_system.hpp"

// Each format version has a folder v1, v2, … of indexes, beside the texts that they were made from.
// A released version's folder is never written again.
//
//   VARIANT/   an index of texts/, for each of variants()
//   changes/   from v2: records, and files that grew, moved and vanished
//   history/   from v3: columns, fragments, tombstones, and text that can be revived
//   tokens/    from v3: a token index of two shards, with a removal

namespace psidex::test {

inline const io::Path kFrozen = io::Path(PSIDEX_TESTS_DIRECTORY) / "frozen";
/// An index records where it was built, so that is the same place on every machine.
inline const io::Path kFreezer = "/tmp/psidex-frozen";
inline const std::vector<std::string> kFrozenNames = {"texts/words", "texts/bytes", "texts/empty",
                                                      "texts/repeats", "texts/added"};

/// In history/, record i has the id "r<i>", the text "record <i>." and the host "h<i mod kHosts>".
/// Those of host h0 were removed.
inline constexpr std::size_t kFrozenRecords = 400;
inline constexpr std::size_t kFrozenHosts = 20;

[[nodiscard]] inline io::Path frozen_folder(std::uint32_t version) {
  return kFrozen / ("v" + std::to_string(version));
}

}  // namespace psidex::test
