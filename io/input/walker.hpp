#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "io/input/diagnostics.hpp"
#include "io/input/git_ignore.hpp"
#include "io/input/inputs.hpp"
#include "io/input/selection.hpp"

namespace psidex::io {

/// Finds the files under paths: depth first, each directory's entries in the order of their bytes.
/// Holds one descriptor at most, and half of the context's memory.
class Walker {
 public:
  /// An unreadable path goes to skip_or_throw(). Skipped paths are counted in `summary`. The
  /// references must outlive the walker.
  Walker(const InputOptions& options, const InputContext& context, Selection& selection,
         InputSummary& summary, DiagnosticTally& tally, Inputs::Found found);

  /// Walks a path that the user named, following it if it is a link. If `elsewhere` is not empty,
  /// the walk reads from there, and `path` only prefixes the names.
  void walk(const std::string& path, const std::string& elsewhere = {});
  /// Calls `visit` with each path in a file of them.
  void read_list(const std::string& list, const std::function<void(const std::string&)>& visit);
  /// Starts recording the files found, for note_repeats().
  void watch_for_repeats() { seen_.emplace(pool_, share_, context_.sort_names); }
  /// Tells the tally of the files that were found more than once.
  void note_repeats();

 private:
  void visit_named();
  void visit_entry(const std::string& name);
  void visit_file(const struct stat& info);
  /// `name` is empty for a directory that the user named.
  void visit_directory(const struct stat& info, const std::string& name);
  /// Lists the directory path_. Returns false if it is unreadable.
  bool list(SortedNames& names);
  /// The path to open for path_. See `elsewhere` in walk().
  [[nodiscard]] const std::string& place();
  void report(std::string_view action, int code);

  /// Whether `path`, once its links are resolved, is a forbidden directory or lies in one.
  [[nodiscard]] bool is_forbidden(const Path& path) const;
  [[nodiscard]] bool has_forbidden_parent();

  const InputOptions& options_;
  const InputContext& context_;
  Selection& selection_;
  InputSummary& summary_;
  DiagnosticTally& tally_;
  Inputs::Found found_;
  /// The memory for each of four uses: sorting a directory, the listings of its ancestors, the
  /// files seen, and git's rules.
  std::size_t share_;
  SpoolPool pool_;
  std::optional<GitIgnore> git_;
  /// For each file found, a hash of its identity followed by its name.
  std::optional<SortedNames> seen_;
  std::vector<FileStatus> forbidden_;
  /// The path being visited, as it is named.
  std::string path_;
  /// If not empty, place() substitutes elsewhere_ for the first root_bytes_ of path_.
  std::string elsewhere_;
  std::size_t root_bytes_ = 0;
  std::string place_;
  /// The offset in path_ of the part that is_side_file() examines.
  std::size_t own_part_ = 0;
  std::vector<FileStatus> ancestors_;
  /// The memory that the listings of ancestors_ take.
  std::size_t held_ = 0;
  /// Caches the last result of has_forbidden_parent().
  std::string parent_;
  bool parent_forbidden_ = false;
};

}  // namespace psidex::io
