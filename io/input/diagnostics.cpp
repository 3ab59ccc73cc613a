#include "io/input/diagnostics.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace psidex::io {
namespace {

enum Severity : bool { kNote, kWarning };

struct DiagnosticSpec {
  Diagnostic kind;
  Severity severity;
  std::string_view noun;
  /// Follows "1 file (NAME)" or "2 files (first: NAME)".
  std::string_view text;
};

constexpr std::string_view kRecordsAsTextWords =
    "looked like JSON records, FASTA or FASTQ but went in as plain text, with escapes and line "
    "breaks as they are; --format jsonl, fasta or fastq says what is in the way, --include leaves "
    "other files out, and --format text ends this message";

constexpr std::string_view kRowsAsTextWords =
    "looked like CSV, TSV or WARC but went in as one document, with its quotes and headers; "
    "--format csv, tsv or wet reads its records, and --format text ends this message";

// These serve the inputs of queries too, so they say "taken" and not "indexed".
// clang-format off
constexpr auto kDiagnosticSpecs = [] {
  using enum Diagnostic;
  return std::to_array<DiagnosticSpec>({
    {kNotUtf8, kWarning, "file",
     "held text that is not UTF-8, taken unchanged, so a pattern with its accents misses it; "
     "--encoding converts a code page, and among UTF-8 files, leave such ones out and add them "
     "with it"},
    {kUnmarkedUtf16, kWarning, "file",
     "looked like UTF-16 without a byte-order mark, taken unchanged; --encoding UTF-16LE or "
     "UTF-16BE converts it"},
    {kLoneSurrogates, kNote, "file", "held lone surrogates, replaced by U+FFFD"},
    {kFalseMark, kNote, "file",
     "began like a byte-order mark but held binary data, taken unchanged"},
    {kBinaryNotConverted, kWarning, "file",
     "held NUL bytes, taken as binary without --encoding; convert it with iconv first"},
    {kUtf8Converted, kWarning, "file",
     "looked like UTF-8 already, yet went through --encoding; leave it out, and add it with "
     "--forget encoding"},
    {kFastaComments, kNote, "file", "held FASTA comment lines that start with ';', left out"},
    {kRecordsAsText, kNote, "file", kRecordsAsTextWords},
    {kMostlyRecordsAsText, kWarning, "file", kRecordsAsTextWords},
    {kSideFile, kNote, "side file", "held no records, left out; --format text takes every file"},
    {kSideRecords, kWarning, "side file",
     "held records, left out, since hidden ones are often copies; name it as an input to have it "
     "read, or leave it out with --exclude"},
    {kNoText, kWarning, "record",
     "had a null or missing text, taken as an empty document; a further --text-field takes text "
     "from another field"},
    {kPacked, kWarning, "file",
     "held a tar or zip archive, taken as its raw bytes; --unpack reads its members"},
    {kOtherArchive, kWarning, "file",
     "held a kind of archive that psidex cannot unpack, taken as its raw bytes; unpack it first, "
     "or leave it out with --exclude"},
    {kOtherCompression, kWarning, "file",
     "held a kind of compression that psidex cannot decode, taken as its raw bytes; decompress "
     "it first, or leave it out with --exclude"},
    {kTable, kWarning, "file",
     "held a Parquet or Arrow table, taken as its raw bytes; --format parquet or arrow reads its "
     "rows, if --include leaves other files out"},
    {kBinarySequences, kWarning, "file",
     "held sequences as BAM, CRAM, 2bit or SRA, taken as its raw bytes; convert it to FASTA or "
     "FASTQ first, or leave it out with --exclude"},
    {kPdf, kWarning, "file",
     "held a PDF, taken as its raw bytes; take its text out with pdftotext first, or leave it "
     "out with --exclude"},
    {kTrailingData, kWarning, "file",
     "had other bytes after the end of its compressed data, left out; if they are more data, get "
     "the file again"},
    {kNoEndMarker, kWarning, "file",
     "lacked the end marker of bgzip or tar, and may be truncated; get the file again"},
    {kHardLinkInArchive, kWarning, "hard link",
     "stood in an archive, left out, so its text is found under one name only; `tar "
     "--hard-dereference` stores both"},
    {kRenamed, kWarning, "file",
     "changed its name or gave way to another while the inputs were read, so a file may be "
     "missing or have its former name; try again once nothing moves"},
    {kRewritten, kWarning, "file",
     "shrank or changed while the inputs were read, so part of it may be missing; try again once "
     "nothing writes to it"},
    {kVanished, kWarning, "file",
     "vanished while the inputs were read, left out; try again once nothing moves"},
    {kDirectoryChanged, kWarning, "folder",
     "gained, lost or renamed a file while it was listed, so a file may be missing; try again "
     "once nothing moves"},
    {kReadTwice, kWarning, "file",
     "came up a second time, through inputs that overlap or a link, so its matches count twice; "
     "name each input once"},
    {kIndexedAlready, kWarning, "document",
     "had a name that is in the index already; where it is the same document, its matches now "
     "count twice, and 'psidex update' or 'psidex build --force' is the way to follow changes"},
    {kExcludedByMemory, kWarning, "named file",
     "fell to an --include or --exclude that the index remembers, left out; --forget include and "
     "--forget exclude lift those"},
    {kOtherIndex, kNote, "folder", "held another psidex index or its unfinished build, left out"},
    {kCutRecord, kWarning, "file",
     "ended within a record, which is left out until its end has been written"},
    {kLeadingNuls, kNote, "file",
     "began with NUL bytes, as a log does after copytruncate; they were left out"},
    {kOtherFields, kWarning, "file",
     "went in as JSON records, without their fields other than \"text\"; --format text takes "
     "whole lines, as suits a log, and --format jsonl ends this message"},
    {kColourCodes, kWarning, "file",
     "held a terminal's colour codes, which a pattern must spell out to match across; sed "
     "'s/\\x1b\\[[0-9;:]*[mK]//g' removes them"},
    {kBeforeZip, kWarning, "file",
     "had other bytes before its zip archive, such as a launch script, left out"},
    {kWithoutGit, kWarning, "folder",
     "followed its ignore files alone, since git is not installed or refuses to list it: "
     "core.excludesFile is not read, and a tracked file that a rule matches is left out"},
    {kGitDirectory, kNote, ".git folder",
     "went in, with git's own files; --gitignore leaves it out"},
    {kRowsAsText, kNote, "file", kRowsAsTextWords},
    {kMostlyRowsAsText, kWarning, "file", kRowsAsTextWords},
    {kOtherTable, kWarning, "file",
     "held an ORC or Avro table, taken as its raw bytes; convert it to Parquet first, or leave "
     "it out with --exclude"},
    {kBadRecord, kWarning, "bad record", "fell to --skip-bad-records, left out"},
    {kOpenQuote, kWarning, "file",
     "had a bad record whose open quote took in further lines, left out with it; those may be "
     "records, so close the quote"},
    {kAboveHeader, kWarning, "file",
     "had lines above its header, such as a title, left out; if they are rows, add a header"},
    {kRepeatedHeader, kNote, "file", "had its header again between the rows, left out"},
    {kQuotesAsText, kWarning, "file",
     "had a cell that starts with a quote but is not quoted as in CSV, so quotes were taken as "
     "text from there on; if cells are quoted, mend that one"},
    {kRowsInCell, kWarning, "file",
     "had a quoted cell whose lines look like rows, taken as one cell; if they are rows, quote the "
     "cell that starts with a quote as in CSV"},
    {kNumbersAsText, kWarning, "file",
     "had cells such as 0,5 or 1,234 to keep, stored as text, which --where orders by its bytes; "
     "if they are numbers, save them as 0.5 and 1234"},
    {kOtherWarcRecords, kWarning, "file",
     "held WARC records of other types than conversion, left out; --format text takes whole files"},
    {kLongDescription, kWarning, "file",
     "had a FASTA header of over 8 KiB, whose description was cut there"},
  });
}();
// clang-format on
static_assert(kDiagnosticSpecs.size() == kDiagnostics &&
              std::ranges::is_sorted(kDiagnosticSpecs, {}, &DiagnosticSpec::kind));

constexpr std::array kSummaryCounts = {
    &InputSummary::files,           &InputSummary::excluded,       &InputSummary::links_skipped,
    &InputSummary::special_skipped, &InputSummary::index_skipped,  &InputSummary::unreadable,
    &InputSummary::not_utf8,        &InputSummary::unmarked_utf16, &InputSummary::lone_surrogates,
    &InputSummary::side_files,      &InputSummary::ignored,        &InputSummary::bad_records};

constexpr std::size_t index_of(Diagnostic diagnostic) {
  return static_cast<std::size_t>(diagnostic);
}

}  // namespace

std::string_view diagnostic_text(Diagnostic diagnostic) {
  return kDiagnosticSpecs[index_of(diagnostic)].text;
}

std::string not_records_cause(Diagnostic opaque) {
  const std::string_view text = diagnostic_text(opaque);
  return fmt::format("it {}, not records{}", text.substr(0, text.find(", taken as")),
                     text.substr(text.find(';')));
}

std::string diagnostic_message(Diagnostic diagnostic, std::uint64_t count,
                               std::string_view example) {
  const DiagnosticSpec& words = kDiagnosticSpecs[index_of(diagnostic)];
  return fmt::format("{} {}{}{}) {}", count, words.noun, count == 1 ? " (" : "s (first: ", example,
                     words.text);
}

bool reports_concurrent_change(std::string_view message) {
  using enum Diagnostic;
  return std::ranges::any_of(
      std::array{kRenamed, kRewritten, kVanished, kDirectoryChanged},
      [&](Diagnostic kind) { return message.ends_with(diagnostic_text(kind)); });
}

void add_summary(InputSummary& sum, const InputSummary& more) {
  for (const auto count : kSummaryCounts) sum.*count += more.*count;
  sum.format = more.format;
  sum.notes.insert(sum.notes.end(), more.notes.begin(), more.notes.end());
  sum.warnings.insert(sum.warnings.end(), more.warnings.begin(), more.warnings.end());
}

void push_counts(const InputSummary& summary, Message& message) {
  for (const auto count : kSummaryCounts) message.push(summary.*count);
}

void add_counts(InputSummary& sum, Message& message) {
  for (const auto count : kSummaryCounts) sum.*count += message.pop<std::uint64_t>();
}

void add_warning(InputSummary& summary, const std::string& sentence) {
  summary.notes.push_back(sentence);
  summary.warnings.push_back(sentence);
}

void FileDiagnostics::count_record_without_text(const ByteStream& stream, std::uint64_t line) {
  if (counts_[index_of(Diagnostic::kNoText)]++ > 0) return;
  stream.place(line).copy(first_without_text_.data(), first_without_text_.size() - 1,
                          stream.name().size());
}

void FileDiagnostics::count_bad_record(std::string_view fault, std::string_view name) {
  if (counts_[index_of(Diagnostic::kBadRecord)]++ > 0) return;
  fault.remove_prefix(std::min(name.size(), fault.size()));
  fault = fault.substr(0, std::min(fault.find("; "), fault.find(" (")));
  fault.copy(first_bad_record_.data(), first_bad_record_.size() - 1);
}

std::string FileDiagnostics::example(Diagnostic diagnostic, const std::string& name) const {
  if (diagnostic == Diagnostic::kNoText) return name + first_without_text_.data();
  return diagnostic == Diagnostic::kBadRecord ? name + first_bad_record_.data() : name;
}

void FileDiagnostics::add(const FileDiagnostics& later) {
  if (!has(Diagnostic::kNoText)) first_without_text_ = later.first_without_text_;
  lone_surrogates += later.lone_surrogates;
  text_bytes += later.text_bytes;
  for (std::size_t index = 0; index < kDiagnostics; ++index) {
    const std::uint64_t sum = counts_[index] + later.counts_[index];
    counts_[index] = index == index_of(Diagnostic::kNoText) || sum == 0 ? sum : 1;
  }
}

void DiagnosticTally::push_to(Message& message) const {
  for (const Kind& kind : kinds_) {
    message.push(kind.count);
    if (kind.count > 0) message.push_text(kind.example);
  }
  for (const std::uint64_t sum : {lone_surrogates_, text_bytes_, record_bytes_}) message.push(sum);
}

void DiagnosticTally::add_from(Message& message) {
  for (std::size_t index = 0; index < kDiagnostics; ++index) {
    const auto count = message.pop<std::uint64_t>();
    if (count > 0) add(static_cast<Diagnostic>(index), message.pop_text(), count);
  }
  for (std::uint64_t* sum : {&lone_surrogates_, &text_bytes_, &record_bytes_}) {
    *sum += message.pop<std::uint64_t>();
  }
}

void DiagnosticTally::add(Diagnostic diagnostic, const std::string& example, std::uint64_t count) {
  Kind& kind = kinds_[index_of(diagnostic)];
  if (kind.count == 0) kind.example = example;
  kind.count += count;
}

void DiagnosticTally::add(const std::string& name, const FileDiagnostics& diagnostics) {
  lone_surrogates_ += diagnostics.lone_surrogates;
  text_bytes_ += diagnostics.text_bytes;
  if (diagnostics.has(Diagnostic::kRecordsAsText) || diagnostics.has(Diagnostic::kRowsAsText)) {
    record_bytes_ += diagnostics.text_bytes;
  }
  for (std::size_t index = 0; index < kDiagnostics; ++index) {
    const auto diagnostic = static_cast<Diagnostic>(index);
    if (!diagnostics.has(diagnostic)) continue;
    add(diagnostic, diagnostics.example(diagnostic, name), diagnostics.count(diagnostic));
  }
}

std::string DiagnosticTally::message(Diagnostic diagnostic) const {
  const auto& [count, example] = kinds_[index_of(diagnostic)];
  return count == 0 ? "" : diagnostic_message(diagnostic, count, example);
}

void DiagnosticTally::report(InputSummary& summary) const {
  summary.not_utf8 += kinds_[index_of(Diagnostic::kNotUtf8)].count;
  summary.unmarked_utf16 += kinds_[index_of(Diagnostic::kUnmarkedUtf16)].count;
  summary.lone_surrogates += lone_surrogates_;
  summary.bad_records += kinds_[index_of(Diagnostic::kBadRecord)].count;
  std::array<Kind, kDiagnostics> kinds = kinds_;
  // Warn only if records are most of the text, and not for a few fixtures in a source tree.
  if (2 * record_bytes_ > text_bytes_) {
    std::swap(kinds[index_of(Diagnostic::kRecordsAsText)],
              kinds[index_of(Diagnostic::kMostlyRecordsAsText)]);
    std::swap(kinds[index_of(Diagnostic::kRowsAsText)],
              kinds[index_of(Diagnostic::kMostlyRowsAsText)]);
  }
  for (std::size_t index = 0; index < kDiagnostics; ++index) {
    const auto& [count, example] = kinds[index];
    if (count == 0) continue;
    summary.notes.push_back(diagnostic_message(static_cast<Diagnostic>(index), count, example));
    if (kDiagnosticSpecs[index].severity == kWarning)
      summary.warnings.push_back(summary.notes.back());
  }
}

}  // namespace psidex::io
