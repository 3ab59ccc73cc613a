#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "io/file_system.hpp"

namespace psidex::io {

struct PatternLine {
  std::uint64_t line = 0;  ///< From 1. For a record, the line of its header.
  std::string bytes;       ///< Without the line end. May be empty.
  std::string name;        ///< The first word of a record's header.
  bool crlf = false;       ///< Whether the line ended in CRLF.
};

/// Streams the patterns of a file, which may be compressed: a FASTA or FASTQ record's sequence, or
/// else a line. Lines end in LF or CRLF, and the last may lack its end. A byte-order mark is
/// dropped, and marked UTF-16 becomes UTF-8; all other bytes stay as they are.
///
/// Throws an InputError that names the file if it is unreadable, is UTF-16 without a mark, ends its
/// lines in CR alone, or has a pattern of more than `max_bytes`.
class PatternFile {
 public:
  /// Receives notes and warnings for the user, each kind once.
  using Say = std::function<void(std::string_view)>;

  /// "-" is standard input. A line is returned as soon as it has been typed there.
  PatternFile(const std::string& path, std::size_t max_bytes, Say say = {});
  /// Reads `content`, which must outlive this. Messages call it `name`.
  PatternFile(Bytes content, const std::string& name, std::size_t max_bytes, Say say = {});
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
