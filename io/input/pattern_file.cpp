#include "io/input/pattern_file.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "io/input/file_names.hpp"
#include "io/input/file_source.hpp"
#include "io/utf8.hpp"

namespace psidex::io {

PatternFile::PatternFile(const std::string& path, std::size_t max_bytes, Say say,
                         bool skip_bad_records)
    : lines_(open_list(path, nullptr), LineReader::Items::kPatterns, max_bytes),
      max_bytes_(max_bytes),
      say_(std::move(say)),
      may_be_records_(path != "-" || ::isatty(STDIN_FILENO) == 0),
      skip_bad_records_(skip_bad_records) {}

std::optional<PatternLine> PatternFile::next() {
  if (std::exchange(may_be_records_, false)) look_for_records();
  while (records_ && records_->next(*this)) {
    if (record_.line != 0) return std::exchange(record_, {});
  }
  if (std::optional<std::string> bytes = lines_.next()) {
    note_doubts(*bytes);
    return PatternLine{lines_.line(), std::move(*bytes), {}, lines_.ended_in_cr()};
  }
  for (const Diagnostic diagnostic : {Diagnostic::kTrailingData, Diagnostic::kNoEndMarker}) {
    if (lines_.diagnostics().has(diagnostic))
      tell(fmt::format("warning: {} {}", name(), diagnostic_text(diagnostic)));
  }
  if (lines_.diagnostics().has(Diagnostic::kBadRecord)) {
    tell("warning: " + lines_.diagnostics().message(Diagnostic::kBadRecord, name()));
  }
  lines_.diagnostics() = {};
  if (lines_.decoded().position() == 0) tell(fmt::format("warning: {} holds no pattern", name()));
  return std::nullopt;
}

void PatternFile::look_for_records() {
  const bool is_named = holds_sequences(format_by_name(name()));
  std::string_view start = lines_.decoded().peek();
  if (!is_named && take_line(start).find_first_of(">@;") != 0) return;
  const InputFormat format = sequence_format(lines_.decoded().sample(), is_named);
  if (format == InputFormat::kText) {
    if (is_named && !lines_.decoded().peek().empty()) {
      tell(
          fmt::format("warning: {} does not start with a FASTA or FASTQ header, so each of its "
                      "lines is a pattern",
                      name()));
    }
    return;
  }
  records_.emplace(lines_.decoded(), format, true, lines_.diagnostics(), skip_bad_records_);
  if (is_named) return;
  tell(
      fmt::format("note: {} is read as {}, a pattern a record; -e or --hex searches for its "
                  "lines as they are",
                  name(), format == InputFormat::kFasta ? "FASTA" : "FASTQ"));
}

void PatternFile::note_doubts(std::string_view pattern) {
  const auto is_control = [](std::uint8_t byte) { return byte < ' ' && byte != '\t'; };
  std::string_view doubt;
  if (!pattern.empty() && pattern.find_first_not_of(" \t") == std::string_view::npos) {
    if (!std::exchange(noted_blanks_, true)) doubt = "holds only blanks, which are searched for";
  } else if (!noted_encoding_ && !is_utf8(pattern) && std::ranges::none_of(pattern, is_control)) {
    noted_encoding_ = true;
    doubt = "is not UTF-8, and is searched for byte for byte; iconv converts a code page";
  }
  if (!doubt.empty()) tell(fmt::format("note: {}, line {} {}", name(), lines_.line(), doubt));
}

void PatternFile::append(Bytes bytes) {
  record_.bytes += as_text(bytes);
  if (record_.bytes.size() <= max_bytes_) return;
  lines_.decoded().fail(
      records_->header_line(),
      fmt::format("the sequence is longer than the limit of {} bytes", max_bytes_));
}
void PatternFile::end_document(std::string_view name) {
  record_.line = records_->header_line();
  record_.name = name;
}

}  // namespace psidex::io
