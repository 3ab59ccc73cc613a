#pragma once

#include <chrono>
#include <optional>

#include "core/ripgrep/whitelist.hpp"
#include "io/descriptor.hpp"
#include "io/file_system.hpp"

// How a search asks the watcher of an index for its whitelist. They meet at an abstract Unix socket
// that is named after the user and the index's inode, and so vanishes with the watcher. Each side
// speaks only to its own user.

namespace psidex::core {

struct WhitelistRequest {
  /// IndexedFiles::id() of the state of the index in which the candidates were found.
  std::uint64_t sources_id = 0;
  /// The directories that are searched.
  std::vector<io::FileStatus> directories;
  WhitelistCriteria criteria;
};

/// Whether a watcher listens. This also prompts it to catch up with the changes.
[[nodiscard]] bool has_watcher(const io::Path& index);

/// Returns nothing if there is no watcher, or if it cannot answer or is silent for too long.
[[nodiscard]] std::optional<Whitelist> ask_watcher(const io::Path& index,
                                                   const WhitelistRequest& request,
                                                   std::chrono::microseconds patience);

/// The watcher's socket, or none if another watcher has it.
[[nodiscard]] io::Descriptor listen_for_searches(const io::Path& index);

/// Serves a waiting connection, if there is one. `answer` is called after the search has begun. It
/// gets null for a mere prompt, and for a request from another release or mount namespace.
void serve_search(int listener,
                  const std::function<std::optional<Whitelist>(const WhitelistRequest*)>& answer);

}  // namespace psidex::core
