#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

namespace psidex::core {

/// What a name in a directory stands for at one moment.
struct DirectoryEntry {
  /// kOther is what ripgrep never searches in a directory, or nothing at all.
  enum class Kind : std::uint8_t { kOther, kFile, kLink, kDirectory };

  Kind kind = Kind::kOther;
  bool has_hard_links = false;
  /// file_key(), or 0 if ripgrep may have something to say about the file whatever it holds.
  std::uint64_t key = 0;
  std::uint64_t size = 0;
};

/// Identifies one state of a file by its io::Stamp and the last part of its path. It does not
/// depend on how the file is reached. Never 0.
[[nodiscard]] std::uint64_t file_key(std::string_view path, std::uint64_t stamp);

/// `path` starts in the open `directory`, or with AT_FDCWD in the current one. Follows no last
/// link.
[[nodiscard]] DirectoryEntry examine_entry(int directory, const char* path);

/// Calls `visit` for each entry of a directory, and returns false if not all could be listed.
/// Without `with_files`, only the subdirectories are sure to be visited.
[[nodiscard]] bool list_entries(
    const std::string& path, bool with_files,
    const std::function<void(std::string_view name, const DirectoryEntry&)>& visit);

}  // namespace psidex::core
