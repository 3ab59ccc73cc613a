#include "core/ripgrep/walk.hpp"

#include <mutex>

#include "core/ripgrep/arguments.hpp"
#include "io/parallel.hpp"

namespace psidex::core {
namespace {

/// Fewer kept files than this say little about the rest of the tree.
constexpr std::uint64_t kKeptFilesBeforeGivingUp = 2048;

/// A directory at `path` below one that is searched. The path is empty or ends in a slash.
struct PendingDirectory {
  const std::string* top;
  std::string path;
};

}  // namespace

Whitelist whitelist_by_walk(std::span<const std::string> directories, const IndexedFiles& indexed,
                            const WhitelistCriteria& criteria, unsigned threads) {
  Whitelist all;
  std::mutex mutex;
  std::vector<PendingDirectory> deeper;
  for (const std::string& top : directories) deeper.push_back({&top, {}});

  const auto check = [&](const PendingDirectory& directory) {
    const std::string& path = directory.path;
    Whitelist own;
    std::vector<std::string> subdirectories;
    const auto visit = [&](std::string_view name, const DirectoryEntry& entry) {
      if (entry.kind != DirectoryEntry::Kind::kDirectory) {
        return own.add(path, name, entry, indexed.document_of(entry), criteria);
      }
      const bool enters = criteria.enters(name) && indexed.knows_directory(name);
      (enters ? subdirectories : own.trees).push_back(path + std::string(name));
    };
    if (!list_entries(*directory.top + '/' + path, true, visit)) {
      if (path.empty()) throw NotNarrowed(*directory.top + " cannot be listed");
      own.trees.push_back(path.substr(0, path.size() - 1));
    }
    const std::lock_guard lock(mutex);
    for (const std::string& below : subdirectories) deeper.push_back({directory.top, below + '/'});
    all.add(std::move(own));
    if (all.kept.files > std::max(all.left_out.files, kKeptFilesBeforeGivingUp)) {
      throw NotNarrowed("most files may match, or have changed");
    }
  };
  while (!deeper.empty()) {
    const std::vector<PendingDirectory> level = std::exchange(deeper, {});
    io::parallel_for(level.size(), threads, [&](std::size_t at) { check(level[at]); });
  }
  return all;
}

}  // namespace psidex::core
