#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "tools/arguments/arguments.hpp"

namespace psidex::io {
class PatternFile;
}

namespace psidex::cli {

struct PatternBatch {
  std::vector<std::string> patterns;
  /// Each pattern's line in its file; 0 for one from the command line.
  std::vector<std::uint64_t> lines;
  /// The name of each pattern that is a FASTA or FASTQ record; otherwise empty.
  std::vector<std::string> names;
};

/// Refuses more than one pattern or file, which locate's output could not tell apart.
void require_one_source(const Arguments& arguments);

/// A pattern as an argument has it, checked and with --hex undone.
[[nodiscard]] std::string decode_pattern(const Arguments& arguments, std::string written);

/// The patterns of a command, in bounded memory: its operands after the index, then those of -e,
/// then the lines of each -f. An empty or malformed pattern throws an error that says where it is.
/// Empty lines after a file's last pattern are ignored.
class Patterns {
 public:
  /// With `within_lines`, a newline in an argument separates two patterns, as it does for grep.
  explicit Patterns(const Arguments& arguments, bool within_lines = false);
  ~Patterns();

  /// Replaces `batch` with the next patterns. Returns false if there are none.
  bool next(PatternBatch& batch);

  /// All that are left, at once.
  [[nodiscard]] std::vector<std::string> all();

  /// Whether there is one pattern and no file.
  [[nodiscard]] bool single() const { return given_.size() == 1 && paths_.empty(); }
  /// Whether someone types the patterns, and so waits for each answer.
  [[nodiscard]] bool interactive() const { return interactive_; }

 private:
  /// Appends a pattern of the files to `batch`. Returns false at their end.
  bool read_pattern(PatternBatch& batch);
  /// `line` is 0 for an argument.
  [[nodiscard]] std::string decode(std::string written, std::uint64_t line) const;
  [[noreturn]] void refuse(std::string_view problem, std::uint64_t line) const;

  bool hex_;
  bool within_lines_;
  bool interactive_ = false;
  std::vector<std::string> given_;
  std::size_t next_given_ = 0;
  std::vector<std::string> paths_;
  std::size_t next_path_ = 0;
  std::unique_ptr<io::PatternFile> file_;
};

}  // namespace psidex::cli
