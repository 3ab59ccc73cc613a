#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include "io/input/line_reader.hpp"
#include "io/input/sequences.hpp"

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
class PatternFile final : private DocumentSink {
 public:
  /// Receives notes and warnings for the user, each kind once.
  using Say = std::function<void(std::string_view)>;

  /// "-" is standard input. A line is returned as soon as it has been typed there.
  /// With `skip_bad_records`, a malformed FASTA or FASTQ record is left out with a warning.
  PatternFile(const std::string& path, std::size_t max_bytes, Say say = {},
              bool skip_bad_records = false);
  /// Reads `content`, which must outlive this. Messages call it `name`.
  PatternFile(Bytes content, const std::string& name, std::size_t max_bytes, Say say = {})
      : lines_({content, name}, LineReader::Items::kPatterns, max_bytes),
        max_bytes_(max_bytes),
        say_(std::move(say)) {}

  /// The path, or "(standard input)".
  [[nodiscard]] const std::string& name() const { return lines_.name(); }

  /// Empty at the end of the file.
  [[nodiscard]] std::optional<PatternLine> next();

 private:
  void look_for_records();
  void note_doubts(std::string_view pattern);
  void tell(std::string_view sentence) const {
    if (say_) say_(sentence);
  }
  void append(Bytes bytes) override;
  void end_document(std::string_view name) override;
  void drop_document() override { record_ = {}; }

  LineReader lines_;
  std::size_t max_bytes_;
  Say say_;
  bool may_be_records_ = true;
  bool skip_bad_records_ = false;
  std::optional<SequenceReader> records_;
  PatternLine record_;
  bool noted_blanks_ = false;
  bool noted_encoding_ = false;
};

}  // namespace psidex::io
