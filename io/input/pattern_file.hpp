#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "io/file_system.hpp"

namespace psidex::io {

struct PatternLine {
  std::uint64_t line = 0;  ///< From 1.
  std::string bytes;       ///< Without the line end. May be empty.
  /// A sentence for the user, on the file's first line that is in a code page and on its first line
  /// of blanks alone. Otherwise empty.
  std::string note;
};

/// Streams the lines of a pattern file. Lines end in LF or CRLF, and the last may lack its end. A
/// byte-order mark is dropped, and marked UTF-16 becomes UTF-8; all other bytes stay as they are.
///
/// Throws an InputError that names the file if it is unreadable, is UTF-16 without a mark, ends its
/// lines in CR alone, or has a line of more than `max_bytes`.
class PatternFile {
 public:
  /// "-" is standard input. A line is returned as soon as it has arrived there.
  PatternFile(const std::string& path, std::size_t max_bytes);
  /// Reads `content`, which must outlive this. Messages call it `name`.
  PatternFile(Bytes content, const std::string& name, std::size_t max_bytes);
  ~PatternFile();

  /// The path, or "(standard input)".
  [[nodiscard]] const std::string& name() const;

  /// Empty at the end of the file.
  [[nodiscard]] std::optional<PatternLine> next();

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace psidex::io
