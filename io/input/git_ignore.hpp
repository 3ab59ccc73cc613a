#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "io/glob.hpp"
#include "io/input/diagnostics.hpp"
#include "io/scratch.hpp"

namespace psidex::io {

/// Tells which entries of a depth-first walk git ignores.
///
/// In a repository, `git ls-files` decides which files are taken. The rules of gitignore(5) are
/// applied here to whatever git does not list: directories, a tree outside any repository, a root
/// that is itself ignored, very deep directories, and what lies behind a link. Without git they
/// decide everything.
class GitIgnore {
 public:
  /// The rules and git's lists may take `memory` bytes; more is a UsageError. A repository that git
  /// cannot list is reported to `tally`. Both references must outlive this object.
  GitIgnore(std::uint64_t memory, const Scratch& scratch, DiagnosticTally& tally)
      : memory_(memory), scratch_(scratch), tally_(tally) {}

  /// Enters the root of a walk, under the rules of the directories above it in its repository.
  /// An unreadable file of rules throws a BadInput.
  void start(const Path& root);
  /// Enters a subdirectory of the current directory.
  void enter(const std::string& name);
  void leave();

  /// Whether to leave out an entry of the current directory. `mode` is from lstat().
  [[nodiscard]] bool leaves_out(const std::string& name, mode_t mode);

 private:
  struct Rule {
    /// A glob for each path component. An empty optional stands for `**`.
    std::vector<std::optional<Glob>> globs;
    bool negated = false;
    bool directories_only = false;
  };
  struct Folder {
    /// The folder's path is the prefix of path_ with this length.
    std::size_t path_bytes;
    /// Whether it is the top of a repository, where the rules above it end.
    bool is_top;
    /// The index in folders_ of the folder where git was asked.
    std::size_t lister;
    /// The number of levels below that top.
    std::size_t depth = 0;
    /// Whether git's list is complete for this folder.
    bool is_listed = false;
    /// Whether a rule matches it or a folder above it.
    bool ignored = false;
    /// The last rule that matches decides.
    std::vector<Rule> rules;
    /// Where git was asked: the sorted hashes of the paths that it listed, and of their parents.
    std::vector<std::uint64_t> listed;
    /// The memory of this folder and those above it.
    std::uint64_t held = 0;
  };

  void push(const std::string& name, bool is_top);
  void ask_git(const Path& top);
  void read_repository_rules();
  void read_rules(const std::string& file);
  [[nodiscard]] bool matches_rules(const std::string& name, bool is_directory);
  /// Counts memory towards the current folder. `cause` names the file or folder in the error.
  void hold(std::uint64_t bytes, const std::string& cause);

  std::uint64_t memory_;
  const Scratch& scratch_;
  DiagnosticTally& tally_;
  /// The folders from the top down to the current one, and the name of each.
  std::vector<Folder> folders_;
  std::vector<std::string> names_;
  /// The current folder, with a slash at the end.
  std::string path_;
};

}  // namespace psidex::io
