#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "io/input/git_repository.hpp"

namespace psidex::io {

/// Tells what git would ignore in the directories of a depth-first walk: whatever the rules of
/// gitignore(5) match, unless git tracks it. Outside a repository, the walk's root stands for one.
class GitIgnore {
 public:
  /// The rules and the lists of tracked files may take `memory` bytes; more is a UsageError.
  explicit GitIgnore(std::uint64_t memory) : memory_(memory) {}

  /// Enters the root of a walk, under the rules of the directories above it in its repository.
  /// Rules that cannot be read throw a BadInput.
  void start(const Path& root);
  /// Enters a subdirectory of the current one.
  void enter(const std::string& name);
  void leave() { folders_.pop_back(); }

  /// Whether an entry of the current directory is left out.
  [[nodiscard]] bool leaves_out(const std::string& name, bool is_directory);

 private:
  struct Rule {
    /// Between the slashes. An empty one stands for `**`.
    std::vector<std::string> globs;
    bool negated = false;
    bool directories_only = false;
  };
  struct Folder {
    Path path;
    /// From the top of its repository; empty for that top.
    std::vector<std::string> names;
    std::shared_ptr<GitRepository> repository;
    /// Nothing within is taken, but for what git tracks.
    bool ignored = false;
    /// The last that matches holds.
    std::vector<Rule> rules;
    std::uint64_t rule_bytes = 0;
  };

  void push(Folder folder);
  void read_rules(const Path& file, Folder& folder) const;
  [[nodiscard]] bool matches_rules(const std::vector<std::string>& names, bool is_directory) const;
  [[nodiscard]] std::uint64_t memory_left() const;

  std::uint64_t memory_;
  std::vector<Folder> folders_;
};

}  // namespace psidex::io
