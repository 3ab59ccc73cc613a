#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/input/byte_stream.hpp"

namespace psidex::io {

/// The content of a file of rules or settings; empty if there is no such file. One that cannot be
/// read is a BadInput, and one of more than `max_bytes` a UsageError.
[[nodiscard]] std::string read_git_file(const Path& file, std::uint64_t max_bytes);

/// Appends a hash of each path in one of git's index files (gitformat-index(5), versions 2 to 4),
/// and of each directory above one. More than `max_paths` in all are a UsageError.
void read_git_index(ByteStream& index, std::size_t object_id_bytes, std::uint64_t max_paths,
                    std::vector<std::uint64_t>& hashes);

/// What ignoring needs of the git repository whose work tree is a given directory. Without a
/// repository there, it has the user's own rules and tracks nothing.
class GitRepository {
 public:
  [[nodiscard]] static bool is_top(const Path& directory);

  explicit GitRepository(const Path& top);

  /// core.excludesFile and info/exclude, the weaker first. They need not exist.
  [[nodiscard]] const std::vector<Path>& rule_files() const { return rule_files_; }

  /// Whether git tracks a file at or beneath `path`. The first call reads the list of tracked
  /// files into at most `memory` bytes.
  [[nodiscard]] bool tracks(std::string_view path, std::uint64_t memory);
  [[nodiscard]] std::uint64_t held() const { return tracked_ ? 8 * tracked_->size() : 0; }

 private:
  Path directory_;
  std::vector<Path> rule_files_;
  std::size_t object_id_bytes_ = 20;
  std::optional<std::vector<std::uint64_t>> tracked_;
};

}  // namespace psidex::io
