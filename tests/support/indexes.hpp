#pragma once

#include <map>
#include <string>
#include <vector>

#include "psidex/index.hpp"
#include "psidex/update.hpp"
#include "support/fixtures.hpp"
#include "support/memory_files.hpp"

// Whole indexes, built and checked through the library.

namespace psidex::test {

struct Variant {
  std::string name;
  BuildOptions options;
};

/// Indexes of the smallest pages that between them have every structure, with both directories.
[[nodiscard]] const std::vector<Variant>& variants();
[[nodiscard]] BuildOptions variant(std::string_view name);

/// Documents as input files of their own.
class InputFiles {
 public:
  explicit InputFiles(const Documents& documents);

  /// Of documents [first, last).
  [[nodiscard]] std::vector<std::string> paths(std::size_t first = 0,
                                               std::size_t last = SIZE_MAX) const;

 private:
  TempDir directory_;
  std::vector<std::string> paths_;
};

/// An index's place on some file system.
struct Site {
  io::FileSystem& files;
  io::Path index = MemoryFiles::kRoot / "index";
  /// If not 0, what each phase of a build gets.
  std::uint64_t phase_memory = 0;

  BuildReport build(const std::vector<std::string>& inputs, const BuildOptions& options) const;
  BuildReport add(const std::vector<std::string>& inputs, const BuildOptions& options = {}) const;
  BuildReport merge(const BuildOptions& options = {}) const;
  UpdateReport update(const UpdateOptions& options = {}) const;
  UpdateReport remove(const Removals& removals) const;
  [[nodiscard]] std::vector<FileChange> status(const UpdateOptions& options = {}) const;
  [[nodiscard]] Index open(const OpenOptions& options = {}) const;
  /// Makes the index a copy of the one in `folder`, which is on disk.
  void copy_from(const io::Path& folder) const;
  /// Every file of the index's directory but its .gitignore, by name.
  [[nodiscard]] std::map<std::string, std::string> contents() const;
};

/// Compares `patterns` counts and locates, and all the text, with a plain scan. Returns the first
/// difference, or nothing.
[[nodiscard]] std::string difference(const Index& index, const Documents& documents,
                                     std::size_t patterns = 8);

}  // namespace psidex::test
