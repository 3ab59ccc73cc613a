#pragma once

#include <string>
#include <vector>

#include "core/ripgrep/directory_entry.hpp"

namespace psidex::core {

/// Some files, as a measure of ripgrep's work.
struct Workload {
  std::uint64_t files = 0;
  std::uint64_t bytes = 0;

  void add(const Workload& more) {
    files += more.files;
    bytes += more.bytes;
  }
  /// The processor's time for listing and searching them, if they are cached.
  [[nodiscard]] double microseconds() const {
    return 7 * static_cast<double>(files) + 0.00015 * static_cast<double>(bytes);
  }
};

/// What decides whether ripgrep must look at an entry of a directory.
struct WhitelistCriteria {
  /// By document number: whether the document may hold a match.
  std::vector<bool> candidates;
  bool follows_links = false;
  bool searches_hidden = false;

  /// Whether the entries of a directory with this name are worth checking one by one.
  [[nodiscard]] bool enters(std::string_view name) const {
    return searches_hidden || !name.starts_with('.');
  }
};

/// What is left for ripgrep to search, as far as its own filters allow. Each path starts below one
/// of the directories that are searched.
struct Whitelist {
  std::vector<std::string> files;
  /// Directories that are left to ripgrep with all that is in them.
  std::vector<std::string> trees;
  /// Neither counts the files in `trees`.
  Workload kept;
  Workload left_out;

  /// Keeps or leaves out an entry that is no directory. `directory` is empty or ends in a slash,
  /// and `document` is that of IndexedFiles::document_of().
  void add(const std::string& directory, std::string_view name, const DirectoryEntry& entry,
           std::uint64_t document, const WhitelistCriteria& criteria);
  void add(Whitelist&& more);

  /// An ignore file that takes all else out of a search, and adds nothing to it if it has the
  /// lowest precedence. Throws NotNarrowed if ripgrep would take long to compile it.
  [[nodiscard]] std::string as_ignore_file() const;
};

}  // namespace psidex::core
