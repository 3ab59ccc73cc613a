#pragma once

#include <memory>

#include "io/input/pattern_file.hpp"
#include "tools/request/request.hpp"

namespace psidex::cli {

/// Where a pattern came from. All is empty for one from the command line.
struct PatternOrigin {
  std::string_view file = {};  ///< Lives as long as the Patterns do.
  std::uint64_t line = 0;
  std::string record = {};  ///< The name of its FASTA or FASTQ record, if any.
};

struct PatternBatch {
  std::vector<std::string> patterns;
  std::vector<PatternOrigin> origins;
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

/// The patterns of a command, in bounded memory: those of the command line, and then the lines or
/// records of each -f. An empty or malformed pattern throws an error that says where it is. Empty
/// lines after a file's last pattern are ignored.
class Patterns {
 public:
  /// With an index, --skip-bad-records also leaves out the patterns that a search of it would
  /// refuse. Both arguments must outlive this.
  explicit Patterns(const Request& request, const Index* index = nullptr);

  /// Replaces `last` with the next batch, or with `all` that are left. If there are none, returns
  /// false and leaves `last` as it is.
  bool next(PatternBatch& last, bool all = false);

  /// Whether someone types the patterns, and so waits for each answer.
  [[nodiscard]] bool interactive() const { return interactive_; }

 private:
  /// Appends a pattern of the files to `batch`. Returns false at their end.
  bool read_pattern(PatternBatch& batch);
  /// Throws an InputError about a pattern, or under --skip-bad-records counts it.
  void reject(const PatternOrigin& origin, std::string_view problem);
  /// Removes the patterns that the index refuses.
  void screen(PatternBatch& batch);

  const Request& request_;
  const Index* index_;
  /// Once a file is open, its name in messages replaces its path.
  std::vector<std::string> paths_;
  bool interactive_;
  std::size_t next_given_ = 0;
  std::size_t next_path_ = 0;
  std::unique_ptr<io::PatternFile> file_;
  std::uint64_t skipped_ = 0;
  std::string first_skipped_;
};

}  // namespace psidex::cli
