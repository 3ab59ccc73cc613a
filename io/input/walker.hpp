#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "io/input/findings.hpp"
#include "io/input/git_ignore.hpp"
#include "io/input/inputs.hpp"
#include "io/input/selection.hpp"

namespace psidex::io {

/// Finds the files under paths: depth first, each directory's entries in the order of their bytes.
/// Holds one descriptor at most, and half of the context's memory.
class Walker {
 public:
  struct Visitor {
    std::function<void(const FoundInput&)> found;
    /// Throws, or lets the walk go on without that path.
    std::function<void(const BadInput&)> unreadable;
  };

  /// What is left out is counted in `summary`. All but the visitor must outlive this.
  Walker(const InputOptions& options, const InputContext& context, Selection& selection,
         InputSummary& summary, FindingsTally& tally, Visitor visitor);

  /// A path that the user named. If it is a link, it is followed. With `elsewhere`, that is where
  /// it lies, and the path only names what is found.
  void walk(const std::string& path, const std::string& elsewhere = {});
  /// Calls `visit` with each path in a file of them.
  void read_list(const std::string& list, const std::function<void(const std::string&)>& visit);
  /// Keeps a list of the files from here on, for note_repeats().
  void watch_for_repeats() { seen_.emplace(pool_, share_, context_.sort_names); }
  /// Tells the tally of the files that were found more than once.
  void note_repeats();

 private:
  void visit_named();
  void visit_entry(const std::string& name);
  void visit_file(const struct stat& info);
  /// `name` is empty for a directory that the user named.
  void visit_directory(const struct stat& info, const std::string& name);
  /// False if path_ is unreadable.
  bool list(SortedNames& names);
  /// Where path_ lies.
  [[nodiscard]] const std::string& place();
  void report(std::string_view action, int code);

  /// Whether `path`, once its links are resolved, is a forbidden directory or lies in one.
  [[nodiscard]] bool is_forbidden(const Path& path) const;
  [[nodiscard]] bool has_forbidden_parent();

  const InputOptions& options_;
  const InputContext& context_;
  Selection& selection_;
  InputSummary& summary_;
  FindingsTally& tally_;
  Visitor visitor_;
  /// The memory for each of: sorting a directory, the listings that wait while their subtrees are
  /// walked, the files seen, and git's rules.
  std::size_t share_;
  SpoolPool pool_;
  std::optional<GitIgnore> git_;
  /// Each file's identity, and then its name.
  std::optional<SortedNames> seen_;
  std::vector<FileStatus> forbidden_;
  /// The path being visited, and the directories above it.
  std::string path_;
  /// Where its first root_bytes_ lie, if elsewhere, and room for place().
  std::string elsewhere_;
  std::size_t root_bytes_ = 0;
  std::string place_;
  /// Where the part of path_ begins that the user did not name, or else its last name.
  std::size_t own_part_ = 0;
  std::vector<FileStatus> ancestors_;
  /// The memory that their names take.
  std::size_t held_ = 0;
  /// The last answer of has_forbidden_parent().
  std::string parent_;
  bool parent_forbidden_ = false;
};

}  // namespace psidex::io
