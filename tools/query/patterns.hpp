#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "psidex/index.hpp"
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
  /// The name of each pattern's file, which lives as long as the Patterns do.
  std::vector<std::string_view> files;
  /// Whether a pattern's line ended in CRLF.
  bool crlf = false;

  /// Gives `query` these patterns. Whole lines from a file with CRLF also match lines with CRLF.
  void put_into(Query& query) const {
    query.patterns = patterns;
    query.crlf |= crlf && query.whole_lines;
  }
};

/// Calls `search`, which runs `query` for the patterns of `batch`. If the library refuses a pattern
/// from a file, the error is replaced by one that names the pattern's file, line and record.
void searching_batch(const Index& index, const Query& query, const PatternBatch& batch,
                     const std::function<void()>& search);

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

  /// Replaces `batch` with the next patterns. Returns false, and leaves it, if there are none.
  bool next(PatternBatch& batch, bool all = false);

  /// All that are left, at once.
  [[nodiscard]] PatternBatch all();

  /// Whether there is one pattern and no file.
  [[nodiscard]] bool single() const { return given_.size() == 1 && paths_.empty(); }
  /// Whether someone types the patterns, and so waits for each answer.
  [[nodiscard]] bool interactive() const { return interactive_; }

 private:
  /// Appends a pattern of the files to `batch`. Returns false at their end.
  bool read_pattern(PatternBatch& batch);
  /// `line` is 0 for an argument.
  [[nodiscard]] std::string decode(std::string written, std::uint64_t line,
                                   std::string_view record = {}) const;
  [[noreturn]] void refuse(std::string_view problem, std::uint64_t line,
                           std::string_view record = {}) const;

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
