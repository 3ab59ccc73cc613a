#pragma once

#include <optional>

#include "core/ripgrep/installed_ripgrep.hpp"

namespace psidex::core {

struct NarrowingOptions {
  /// Empty: the nearest .psidex at or above the first searched directory, or else the current one.
  std::string index;
  /// Let the summary of --json count fewer searches and bytes than ripgrep alone would.
  bool allows_smaller_summary = false;
};

/// How to call ripgrep.
struct RipgrepCall {
  std::vector<std::string> arguments;
  /// The ignore file that the arguments name, if the search is narrowed.
  std::optional<MemoryFile> whitelist = {};
  /// What is left out, or why nothing is.
  std::string explanation = {};
  /// Whether the search could have used an index, had there been one.
  bool lacks_index = false;
  /// Whether the index is damaged, too new, or no index at all.
  bool has_bad_index = false;
};

/// Returns arguments under which the program `ripgrep` does what it would under `arguments`, in
/// this process's directory and with its standard streams, but opens fewer files. Only unchanged
/// files that the index proves to have no match are left out. Anything that is not understood, any
/// fault of the index, and a search that would gain nothing, leave the arguments as they are.
[[nodiscard]] RipgrepCall narrow_ripgrep_call(const std::string& ripgrep,
                                              const std::vector<std::string>& arguments,
                                              const NarrowingOptions& options);

}  // namespace psidex::core
