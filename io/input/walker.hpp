#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "io/input/byte_stream.hpp"
#include "io/input/inputs.hpp"
#include "io/input/sorted_names.hpp"

namespace psidex::io {

enum class InputKind : std::uint8_t { kFile, kPipe, kStandardInput };

struct FoundInput {
  /// As `grep -r` prints it.
  std::string name;
  InputKind kind = InputKind::kFile;
  /// 0 unless it is a file.
  std::uint64_t size = 0;
};

/// Finds the files under paths: depth first, each directory's entries in the order of their bytes.
/// Holds one descriptor at most, and a quarter of the context's memory.
class Walker {
 public:
  struct Visitor {
    std::function<void(const FoundInput&)> found;
    /// Throws, or lets the walk go on without that path.
    std::function<void(const BadInput&)> unreadable;
  };

  /// What is left out is counted in `summary`. The first three must outlive this.
  Walker(const InputOptions& options, const InputContext& context, InputSummary& summary,
         Visitor visitor);

  /// A path that the user named. If it is a link, it is followed.
  void walk(const std::string& path);

 private:
  void visit_named();
  void visit_entry();
  void visit_file(const struct stat& info);
  void visit_directory(const struct stat& info);
  /// False if path_ is unreadable.
  bool list(SortedNames& names);
  void report(std::string_view action, int code);

  [[nodiscard]] bool matches(const std::vector<std::string>& globs, bool is_directory) const;
  /// Whether `path`, once its links are resolved, is a forbidden directory or lies in one.
  [[nodiscard]] bool is_forbidden(const Path& path) const;
  [[nodiscard]] bool has_forbidden_parent();

  const InputOptions& options_;
  const InputContext& context_;
  InputSummary& summary_;
  Visitor visitor_;
  SpoolPool pool_;
  std::vector<FileStatus> forbidden_;
  /// The path being visited, and the directories above it.
  std::string path_;
  std::vector<FileStatus> ancestors_;
  /// The memory that their names take.
  std::size_t held_ = 0;
  /// The last answer of has_forbidden_parent().
  std::string parent_;
  bool parent_forbidden_ = false;
};

}  // namespace psidex::io
