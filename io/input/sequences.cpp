#include "io/input/sequences.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "io/input/json_fields.hpp"
#include "io/utf8.hpp"

namespace psidex::io {
namespace {

/// Even with every byte escaped, this stays within the limit on kept fields.
constexpr std::size_t kMaxDescriptionBytes = std::size_t{8} << 10;

/// Maps each byte of a sequence to its indexed form, or to 0 for white space, '>' and NUL.
using ResidueTable = std::array<std::uint8_t, 256>;

constexpr ResidueTable make_residue_table(bool keep_case) {
  ResidueTable table{};
  for (std::size_t byte = 0; byte < table.size(); ++byte) {
    const bool folds = !keep_case && byte >= 'a' && byte <= 'z';
    table[byte] = static_cast<std::uint8_t>(folds ? byte - ('a' - 'A') : byte);
  }
  for (const char byte : {'\n', '\r', ' ', '\t', '>'}) table[static_cast<std::uint8_t>(byte)] = 0;
  return table;
}

constexpr ResidueTable kFoldedResidues = make_residue_table(false);
constexpr ResidueTable kKeptResidues = make_residue_table(true);

bool is_sequence_line(std::string_view line) {
  return std::ranges::all_of(line, [](char byte) {
    return (byte >= 'A' && byte <= 'Z') || (byte >= 'a' && byte <= 'z') || byte == '*' ||
           byte == '-' || byte == '.';
  });
}

/// `rest` follows a header.
bool goes_on_like_fasta(std::string_view rest) {
  bool has_sequence = false;
  for (std::string_view line; !(line = take_line(rest)).empty();) {
    if (line.front() == '>' || line.front() == ';') continue;
    if (!is_sequence_line(line)) return false;
    has_sequence = true;
  }
  return has_sequence;
}

/// A long read may fill the sample, which is then `cut`, before its qualities begin.
bool goes_on_like_fastq(std::string_view rest, bool cut) {
  std::size_t bases = 0;
  std::string_view line;
  while (!(line = take_line(rest)).empty() && is_sequence_line(line)) bases += line.size();
  if (line.empty()) return cut && bases > 0;
  if (line.front() != '+') return false;
  std::size_t qualities = 0;
  while (qualities < bases && !(line = take_line(rest)).empty()) qualities += line.size();
  return qualities == bases ? take_line(rest).starts_with('@') || (bases > 0 && rest.empty())
                            : cut && qualities < bases;
}

}  // namespace

SequenceReader::SequenceReader(ByteStream& stream, InputFormat format, bool keep_case,
                               FileDiagnostics& diagnostics, bool skip_bad_records)
    : stream_(stream),
      fastq_(format == InputFormat::kFastq),
      residues_((keep_case ? kKeptResidues : kFoldedResidues).data()),
      diagnostics_(diagnostics),
      skip_bad_records_(skip_bad_records) {}

bool SequenceReader::next(DocumentSink& sink, RecordLayout* layout) {
  if (!skip_gap()) return false;
  const std::uint64_t start = stream_.position();
  if (layout != nullptr) layout->record.begin = start;
  bool is_bad = false;
  try {
    read_record(sink);
  } catch (const BadRecord& fault) {
    if (!skip_bad_records_) throw;
    diagnostics_.count_bad_record(fault.what(), stream_.name());
    skip_bad_record(start);
    is_bad = true;
  }
  if (layout != nullptr) layout->record.end = stream_.position();
  if (!is_bad && !fastq_) sink.describe(provenance());
  is_bad ? sink.drop_document() : sink.end_document(name_);
  return true;
}

RecordPlace SequenceReader::read(DocumentSink& sink, const RecordRange& range,
                                 RecordLayout* layout) {
  line_ = range.first.line;
  while (skip_gap() && range.first.offset + stream_.position() < range.end) next(sink, layout);
  return {range.first.offset + stream_.position(), line_};
}

void SequenceReader::read_record(DocumentSink& sink) {
  read_header();
  length_ = 0;
  while (skip_gap() && stream_.peek().front() != (fastq_ ? '+' : '>')) {
    if (fastq_ && stream_.peek().front() == '@') break;
    read_sequence_line(sink);
  }
  flush(sink);
  if (fastq_) skip_qualities();
}

bool SequenceReader::is_at_header() {
  if (!stream_.peek().starts_with(fastq_ ? '@' : '>')) return false;
  return !fastq_ || sequence_format(stream_.sample(), false) == InputFormat::kFastq;
}

void SequenceReader::skip_bad_record(std::uint64_t start) {
  used_ = 0;
  if (!fastq_ || stream_.position() == start) stream_.skip_line();
  while (skip_gap() && !is_at_header()) stream_.skip_line();
}

std::string SequenceReader::provenance() const {
  const std::string_view description = without_padding(description_);
  if (description.empty()) return stream_.name();
  std::string escaped;
  append_json_escaped(escaped, description);
  std::string text = stream_.name() + '\0' + R"({"description": ")";
  append_json_as_utf8(text, escaped);
  return text + "\"}";
}

bool SequenceReader::skip_line_end() {
  if (!stream_.peek().starts_with('\n') && !stream_.peek().starts_with('\r')) return false;
  if (!stream_.skip_prefix("\r\n")) stream_.skip(1);
  ++line_;
  return true;
}

bool SequenceReader::skip_gap() {
  while (!stream_.peek().empty()) {
    const char first = stream_.peek().front();
    if (first == ' ' || first == '\t') {
      stream_.skip(1);
    } else if (first == ';' && !fastq_) {
      diagnostics_.note(Diagnostic::kFastaComments);
      stream_.skip_line();
    } else if (!skip_line_end() &&
               (first != kUtf8Mark.front() || !stream_.skip_prefix(kUtf8Mark))) {
      return true;
    }
  }
  return false;
}

void SequenceReader::read_header() {
  header_line_ = line_;
  const char first = stream_.peek().front();
  if (first == (fastq_ ? '>' : '@')) {
    stream_.fail(line_, fastq_ ? "this looks like FASTA, not FASTQ; give --format fasta"
                               : "this looks like FASTQ, not FASTA; give --format fastq");
  }
  if (!stream_.skip_prefix(fastq_ ? "@" : ">")) {
    stream_.fail(line_, fastq_ ? "expected a FASTQ header, which starts with '@'"
                               : "expected a FASTA header, which starts with '>'");
  }
  while (stream_.peek().starts_with(' ') || stream_.peek().starts_with('\t')) stream_.skip(1);
  name_.clear();
  stream_.skip_until(" \t\r\n", [&](std::string_view chunk) {
    if (name_.size() + chunk.size() > kMaxNameBytes) {
      stream_.fail(line_, fmt::format("the record's name is longer than the limit of {} bytes",
                                      kMaxNameBytes));
    }
    name_ += chunk;
  });
  description_.clear();
  stream_.skip_until("\r\n", [&](std::string_view chunk) {
    if (fastq_) return;
    const std::size_t room = kMaxDescriptionBytes - description_.size();
    if (chunk.size() > room) diagnostics_.note(Diagnostic::kLongDescription);
    description_ += chunk.substr(0, room);
  });
}

void SequenceReader::read_sequence_line(DocumentSink& sink) {
  for (std::string_view ahead = stream_.peek(); !ahead.empty(); ahead = stream_.peek()) {
    if (used_ == pending_.size()) flush(sink);
    ahead = ahead.substr(0, pending_.size() - used_);
    const std::uint8_t* residues = residues_;
    std::uint8_t* out = &pending_[used_];
    std::size_t length = 0;
    while (length < ahead.size() && (out[length] = residues[byte_at(ahead, length)]) != 0) ++length;
    used_ += length;
    stream_.skip(length);
    if (length == ahead.size()) continue;

    const char stop = ahead[length];
    if (stop == '\n' || stop == '\r') return;
    if (stop == '>') {
      stream_.fail(line_, "a '>' stands inside a sequence; a header must start its own line");
    }
    if (stop == '\0') stream_.fail(line_, "a sequence holds a NUL byte");
    stream_.skip(1);
  }
}

/// A line of qualities may start with '@' or '+', so the qualities are counted to find their end.
void SequenceReader::skip_qualities() {
  if (!stream_.skip_prefix("+")) {
    stream_.fail(header_line_, "the read has no '+' line and no qualities; is the file cut short?");
  }
  stream_.skip_line();
  std::uint64_t qualities = 0;
  while (qualities < length_ && skip_line_end()) {
    // Too few qualities must not cost the next read too.
    if (skip_bad_records_ && qualities > 0 && is_at_header()) break;
    stream_.skip_until("\r\n", [&](std::string_view chunk) {
      qualities +=
          std::ranges::count_if(chunk, [](char byte) { return byte != ' ' && byte != '\t'; });
    });
  }
  if (qualities == length_) return;
  stream_.fail(header_line_, fmt::format("the read has {} bases, but its qualities are {}", length_,
                                         qualities < length_ ? "fewer; is the file cut short?"
                                                             : "another number"));
}

void SequenceReader::flush(DocumentSink& sink) {
  sink.append({pending_.data(), used_});
  length_ += std::exchange(used_, 0);
}

InputFormat sequence_format(std::string_view sample, bool named) {
  std::string_view rest = sample;
  std::string_view header = take_line(rest);
  if (header.starts_with('@') &&
      (named || goes_on_like_fastq(rest, sample.size() == ByteStream::kWindow))) {
    return InputFormat::kFastq;
  }
  while (header.starts_with(';')) header = take_line(rest);
  const bool telling = header.size() > 1 && header[1] != ' ' && header[1] != '>';
  return header.starts_with('>') && (named || (telling && goes_on_like_fasta(rest)))
             ? InputFormat::kFasta
             : InputFormat::kText;
}

}  // namespace psidex::io
