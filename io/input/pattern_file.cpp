#include "io/input/pattern_file.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "io/input/file_names.hpp"
#include "io/input/file_source.hpp"
#include "io/input/line_reader.hpp"
#include "io/input/sequences.hpp"
#include "io/utf8.hpp"

namespace psidex::io {

class PatternFile::State final : public LineReader, DocumentSink {
 public:
  State(ByteStream stream, std::size_t max_bytes, Say say, bool typed)
      : LineReader(std::move(stream), Items::kPatterns, max_bytes),
        max_bytes_(max_bytes),
        say_(std::move(say)),
        may_be_records_(!typed) {}

  std::optional<PatternLine> next_pattern() {
    if (std::exchange(may_be_records_, false)) look_for_records();
    if (records_ && records_->next(*this)) return std::exchange(record_, {});
    if (std::optional<std::string> bytes = next()) {
      note_doubts(*bytes);
      return PatternLine{line(), std::move(*bytes), {}, ended_in_cr()};
    }
    for (const Diagnostic diagnostic : {Diagnostic::kTrailingData, Diagnostic::kNoEndMarker}) {
      if (diagnostics().has(diagnostic))
        tell(fmt::format("warning: {} {}", name(), diagnostic_text(diagnostic)));
    }
    diagnostics() = {};
    if (decoded().position() == 0) tell(fmt::format("warning: {} holds no pattern", name()));
    return std::nullopt;
  }

 private:
  void look_for_records() {
    const bool is_named = holds_sequences(format_by_name(name()));
    std::string_view start = decoded().peek();
    if (!is_named && take_line(start).find_first_of(">@;") != 0) return;
    const InputFormat format = sequence_format(decoded().sample(), is_named);
    if (format == InputFormat::kText) {
      if (is_named && !decoded().peek().empty()) {
        tell(
            fmt::format("warning: {} does not start with a FASTA or FASTQ header, so each of its "
                        "lines is a pattern",
                        name()));
      }
      return;
    }
    records_.emplace(decoded(), format, true, diagnostics());
    if (is_named) return;
    tell(
        fmt::format("note: {} is read as {}, a pattern a record; -e or --hex searches for its "
                    "lines as they are",
                    name(), format == InputFormat::kFasta ? "FASTA" : "FASTQ"));
  }

  void note_doubts(std::string_view pattern) {
    const auto is_control = [](std::uint8_t byte) { return byte < ' ' && byte != '\t'; };
    std::string_view doubt;
    if (!pattern.empty() && pattern.find_first_not_of(" \t") == std::string_view::npos) {
      if (!std::exchange(noted_blanks_, true)) doubt = "holds only blanks, which are searched for";
    } else if (!noted_encoding_ && !is_utf8(pattern) && std::ranges::none_of(pattern, is_control)) {
      noted_encoding_ = true;
      doubt = "is not UTF-8, and is searched for byte for byte; iconv converts a code page";
    }
    if (!doubt.empty()) tell(fmt::format("note: {}, line {} {}", name(), line(), doubt));
  }

  void tell(std::string_view sentence) const {
    if (say_) say_(sentence);
  }

  void append(Bytes bytes) override {
    record_.bytes += as_text(bytes);
    if (record_.bytes.size() <= max_bytes_) return;
    decoded().fail(records_->header_line(),
                   fmt::format("the sequence is longer than the limit of {} bytes", max_bytes_));
  }
  void end_document(std::string_view name) override {
    record_.line = records_->header_line();
    record_.name = name;
  }

  std::size_t max_bytes_;
  Say say_;
  bool may_be_records_;
  std::optional<SequenceReader> records_;
  PatternLine record_;
  bool noted_blanks_ = false;
  bool noted_encoding_ = false;
};

PatternFile::PatternFile(const std::string& path, std::size_t max_bytes, Say say)
    : state_(std::make_unique<State>(open_list(path, nullptr), max_bytes, std::move(say),
                                     path == "-" && ::isatty(STDIN_FILENO) != 0)) {}

PatternFile::PatternFile(Bytes content, const std::string& name, std::size_t max_bytes, Say say)
    : state_(std::make_unique<State>(ByteStream(content, name), max_bytes, std::move(say), false)) {
}

PatternFile::~PatternFile() = default;

const std::string& PatternFile::name() const { return state_->name(); }

std::optional<PatternLine> PatternFile::next() { return state_->next_pattern(); }

}  // namespace psidex::io
