#pragma once

#include "core/ripgrep/arguments.hpp"
#include "io/child_process.hpp"
#include "io/descriptor.hpp"

// What psidex asks of the installed ripgrep before the search itself.

namespace psidex::core {

/// A file in memory, which the programs that this process starts or becomes can open by `path`.
struct MemoryFile {
  explicit MemoryFile(std::string_view content);

  io::Descriptor descriptor;
  std::string path;
};

/// Whether the summary of --json leaves out the files without a match, as it does before
/// release 15.
[[nodiscard]] bool summary_ignores_other_files(const std::string& ripgrep);

/// The characters in a class such as \p{Greek}, by this ripgrep's release of Unicode. Empty if they
/// are many. Takes about 10 ms.
[[nodiscard]] std::string unicode_class_members(const std::string& ripgrep, std::string_view name,
                                                bool ignore_case);

/// Looks in the background for one file that a search of the current directory includes. Without
/// any, ripgrep fails with "No files were searched", so a whitelist must keep one.
class AnySearchedFile {
 public:
  AnySearchedFile(const std::string& ripgrep, const RipgrepSearch& search);

  /// The file's path, or nothing if there is no such file. Throws NotNarrowed if that is unclear.
  [[nodiscard]] std::string wait();

 private:
  io::ChildProcess lister_;
};

}  // namespace psidex::core
