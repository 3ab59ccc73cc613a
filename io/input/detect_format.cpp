#include "io/input/detect_format.hpp"

#include <algorithm>

#include "io/input/decompress.hpp"

namespace psidex::io {
namespace {

constexpr int kJudgedLines = 4;
constexpr std::size_t kShapeBytes = 4096;

/// Removes the first line that is not blank from `text`, and returns it trimmed.
std::string_view take_sample_line(std::string_view& text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\r\n"), text.size()));
  const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
  text.remove_prefix(line.size());
  return line.substr(0, line.find_last_not_of(" \t") + 1);
}

bool is_residue_letter(char byte) {
  return (byte >= 'A' && byte <= 'Z') || (byte >= 'a' && byte <= 'z') || byte == '*' ||
         byte == '-' || byte == '.';
}

/// A quotation in mail or Markdown starts with '>' too, so a file without a telling name must also
/// go on like FASTA.
bool has_fasta_shape(std::string_view sample, bool named) {
  std::string_view line = take_sample_line(sample);
  while (line.starts_with(';')) line = take_sample_line(sample);
  if (!line.starts_with('>')) return false;
  if (named) return true;
  if (line.size() < 2 || line[1] == ' ' || line[1] == '>') return false;
  bool has_sequence = false;
  while (!(line = take_sample_line(sample)).empty()) {
    if (line.front() == '>' || line.front() == ';') continue;
    if (!std::ranges::all_of(line, is_residue_letter)) return false;
    has_sequence = true;
  }
  return has_sequence;
}

class RecordProbe final : public DocumentSink {
 public:
  void append(Bytes) override { has_text = true; }
  void end_document(std::string_view) override {}
  void commit() override {}
  void roll_back() override {}

  bool has_text = false;
};

}  // namespace

InputFormat format_by_name(std::string_view name) {
  name = without_compression_suffix(name);
  std::string suffix(name.substr(std::min(name.rfind('.'), name.size())));
  for (char& letter : suffix) {
    if (letter >= 'A' && letter <= 'Z') letter += 'a' - 'A';
  }
  if (suffix == ".jsonl" || suffix == ".ndjson") return InputFormat::kJsonl;
  for (const std::string_view known :
       {".fa", ".fasta", ".fna", ".faa", ".ffn", ".frn", ".fas", ".fsa", ".mfa"}) {
    if (suffix == known) return InputFormat::kFasta;
  }
  return InputFormat::kText;
}

bool has_jsonl_shape(std::string_view sample) {
  const std::size_t start = sample.find_first_not_of(" \t\r\n");
  if (start == std::string_view::npos ||
      std::string_view("{[`/#").find(sample[start]) == std::string_view::npos) {
    return false;
  }
  // Records that are wrapped in an array, or laid out over several lines.
  const std::string_view head = sample.substr(start, kShapeBytes);
  const bool is_json =
      (head.front() == '[' || head.front() == '{') &&
      head.substr(std::min(head.find_first_not_of("[{ \t\r\n"), head.size())).starts_with('"');
  if (is_json && head.find("\"text\":") != std::string_view::npos) return true;
  // Records without the field, or behind a comment or a Markdown fence.
  int records = 0;
  for (int count = 0; count < kJudgedLines; ++count) {
    const std::string_view line = take_sample_line(sample);
    records += line.starts_with("{\"") && line.ends_with('}') ? 1 : 0;
  }
  return records >= 2;
}

FormatDetector::FormatDetector(const std::string& text_field)
    : records_({.text_field = text_field, .simd = false}) {}

std::optional<InputFormat> FormatDetector::detect(std::string_view name, std::string_view sample) {
  const InputFormat named = format_by_name(name);
  if (named == InputFormat::kJsonl) return named;
  const bool cut = sample.size() == ByteStream::kWindow;
  std::string_view rest = sample;
  std::string_view line = take_sample_line(rest);
  if (line.empty()) return cut ? std::optional(InputFormat::kText) : std::nullopt;
  // A bad first record among good ones deserves an error, not to turn the file into text.
  for (int count = 0; count < kJudgedLines && line.starts_with('{') && line.size() > 1; ++count) {
    if (starts_with_record(line, cut && rest.empty())) return InputFormat::kJsonl;
    line = take_sample_line(rest);
  }
  return has_fasta_shape(sample, named == InputFormat::kFasta) ? InputFormat::kFasta
                                                               : InputFormat::kText;
}

bool FormatDetector::starts_with_record(std::string_view line, bool cut) {
  ByteStream stream(as_bytes(line), {});
  RecordProbe probe;
  Findings findings;
  try {
    records_.read(stream, probe, findings);
    return true;
  } catch (const BadInput&) {
    return cut && probe.has_text;
  }
}

}  // namespace psidex::io
