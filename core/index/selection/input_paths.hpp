#pragma once

#include <functional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/format/manifest.hpp"

namespace psidex::core {

/// The path of the file that an index knows by this name. Format version 1 recorded no base path,
/// so without one it is the first that exists from the current directory and those above `index`.
[[nodiscard]] io::Path input_path(const io::Path& name, const BasePath* base_path,
                                  const io::Path& index);

/// The compiled form of Query::in. Symbolic links to directories are followed, both in its paths
/// and in those of the files, at one system call for each directory. The files need not exist any
/// more. Not thread-safe.
class InputPaths {
 public:
  /// `as_named` is Query::in_as_named.
  InputPaths(std::span<const std::string> paths, bool as_named, io::Path index);

  [[nodiscard]] bool empty() const { return paths_.empty(); }
  /// Whether the file with this name is one of the paths, or lies below one.
  [[nodiscard]] bool holds(std::string_view file, const BasePath* base_path);

 private:
  /// A prefix of directory_ as an absolute path without "." and "..". The root is empty.
  struct Level {
    std::size_t end = 0;
    std::string written;
    /// With its symbolic links replaced.
    std::string real;
    bool exists = true;
  };

  /// `directory` is absolute, or empty for the root. The result is valid until the next call.
  const Level& resolve(std::string_view directory);
  /// Whether a path without "." and ".." is in paths_, or a directory above it is.
  [[nodiscard]] bool covers(std::string_view path) const;

  bool as_named_;
  io::Path index_;
  /// Each given path, in each of its spellings.
  std::set<std::string, std::less<>> paths_;
  /// Their last parts.
  std::set<std::string, std::less<>> leaves_;
  /// The directory of the last file, since the next file mostly lies in it or near it.
  std::string directory_;
  std::vector<Level> levels_ = {{}};
  bool covers_directory_ = false;
  std::string path_;
};

}  // namespace psidex::core
