#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "core/format/manifest.hpp"
#include "psidex/query.hpp"

// The files of an index directory, and how a reader gets a consistent view of them.

namespace psidex::io {
class RemotePages;
}  // namespace psidex::io

namespace psidex::core {

inline constexpr std::string_view kManifestName = "manifest";
/// Starts the name of a replaced manifest, which keeps its shards alive while a reader locks it.
inline constexpr std::string_view kRetiredPrefix = "retired-manifest-";
/// Where a hard link is refused, a writer moves the manifest to this name to make way for the next.
/// Until the next one arrives, this file is the index's manifest.
inline constexpr std::string_view kOutgoingName = "retired-manifest-outgoing";
/// Keeps the index out of `git status`. Nothing in psidex reads this file.
inline constexpr std::string_view kGitIgnoreName = ".gitignore";
/// A writer's staging directory: inside an index, or after the name of one that does not exist yet.
inline constexpr std::string_view kStagingName = ".psidex-build";

/// Returns a name such as "shard-000001.count".
[[nodiscard]] std::string part_file_name(std::uint64_t shard_number, Role role);
/// The shard's number, if this is a name that part_file_name() gives.
[[nodiscard]] std::optional<std::uint64_t> shard_number_in(std::string_view file_name);

/// Whether the directory holds an index, be it damaged or too new.
[[nodiscard]] bool holds_index(io::FileSystem& files, const io::Path& directory);

/// An index's manifest at one moment. While the snapshot lives, no writer deletes its shards. A
/// bucket has no locks, so there they last only for the grace period of `publish --prune`.
struct Snapshot {
  Manifest manifest;
  std::uint64_t manifest_bytes = 0;
  /// Null for an index at a URL, which has its page source and the manifest's ETag instead.
  std::unique_ptr<io::File> lock;
  std::shared_ptr<io::RemotePages> remote = {};
  std::string etag = {};
};

/// `directory` may be a URL, for which the cache's arguments are io::DiskCache::open()'s, and
/// `stop` ends the wait. Throws NotAnIndex, IndexTooNew or DamagedIndex.
[[nodiscard]] Snapshot take_snapshot(io::FileSystem& files, const io::Path& directory,
                                     std::string_view cache_dir = "none",
                                     std::uint64_t cache_dir_bytes = 0, const Stop& stop = {});
/// The index as it is now, or nothing if it is still as in `earlier`.
[[nodiscard]] std::optional<Snapshot> newer_snapshot(io::FileSystem& files,
                                                     const io::Path& directory,
                                                     const Snapshot& earlier, const Stop& stop);

[[nodiscard]] Manifest read_manifest(const io::File& file);

}  // namespace psidex::core
