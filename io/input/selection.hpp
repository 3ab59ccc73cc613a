#pragma once

#include <string>
#include <vector>

#include "io/glob.hpp"
#include "io/message.hpp"
#include "psidex/input.hpp"

namespace psidex::io {

/// What a file's path says about whether to index it.
struct PathTraits {
  /// See is_side_file().
  bool side = false;
  /// Whether the globs select the file. If not, it is opened only to look for archive members.
  bool wanted = true;
  /// If the file is an archive, whether its members are taken without matching --include.
  bool all_members = true;
};

/// Applies --include and --exclude.
class Selection {
 public:
  /// `options` must outlive this.
  explicit Selection(const InputOptions& options) : options_(options) {}

  [[nodiscard]] bool includes(const std::string& path);
  [[nodiscard]] bool excludes(const std::string& path, bool is_directory = false) const;
  /// Like excludes(), also for the directories in `path` after the archive's own `archive_bytes`.
  [[nodiscard]] bool excludes_member(const std::string& path, std::size_t archive_bytes) const;

  /// The first --include that nothing has matched so far, or null.
  [[nodiscard]] const std::string* ineffective_include() const;
  /// Pass the set of matched globs to a Selection with the same options on another rank.
  void push_used(Message& message) const { message.push_flags(used_); }
  void add_used(Message& message) { message.merge_flags(used_); }

 private:
  const InputOptions& options_;
  std::vector<Glob> include_{options_.include.begin(), options_.include.end()};
  std::vector<Glob> exclude_{options_.exclude.begin(), options_.exclude.end()};
  std::vector<bool> used_ = std::vector<bool>(include_.size());
};

}  // namespace psidex::io
