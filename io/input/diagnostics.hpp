#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "io/input/byte_stream.hpp"
#include "io/message.hpp"
#include "psidex/input.hpp"

// Diagnostics about inputs. Whatever can make a later answer misleading is a warning, and the rest
// are notes. Each kind is reported once, with a count and its first example.

namespace psidex::io {

/// diagnostics.cpp has the message for each kind, in this order.
enum class Diagnostic : std::uint8_t {
  kNotUtf8,
  kUnmarkedUtf16,
  kLoneSurrogates,
  kFalseMark,
  kBinaryNotConverted,
  kUtf8Converted,
  kFastaComments,
  kRecordsAsText,
  kMostlyRecordsAsText,
  kSideFile,
  kSideRecords,
  kNoText,
  kPacked,
  kOtherArchive,
  kOtherCompression,
  kTable,
  kBinarySequences,
  kPdf,
  kTrailingData,
  kNoEndMarker,
  kHardLinkInArchive,
  kRenamed,
  kRewritten,
  kVanished,
  kDirectoryChanged,
  kReadTwice,
  kIndexedAlready,
  kExcludedByMemory,
  kOtherIndex,
  kCutRecord,
  kLeadingNuls,
  kOtherFields,
  kColourCodes,
  kBeforeZip,
  kWithoutGit,
  kGitDirectory,
  kRowsAsText,
  kMostlyRowsAsText,
  kOtherTable,
  kBadRecord,
  kOpenQuote,
  kAboveHeader,
  kRepeatedHeader,
  kQuotesAsText,
  kRowsInCell,
  kNumbersAsText,
  kOtherWarcRecords,
  kLongDescription,
};
inline constexpr std::size_t kDiagnostics =
    static_cast<std::size_t>(Diagnostic::kLongDescription) + 1;

/// The predicate of a diagnostic's message, with the remedy: "held ...; --encoding converts it".
[[nodiscard]] std::string_view diagnostic_text(Diagnostic diagnostic);

/// Says why a file of an opaque_kind() cannot be read as records, with the remedy.
[[nodiscard]] std::string not_records_cause(Diagnostic opaque);

/// A whole message, such as "2 files (first: EXAMPLE) held ...".
[[nodiscard]] std::string diagnostic_message(Diagnostic diagnostic, std::uint64_t count,
                                             std::string_view example);

/// Whether a diagnostic_message() says that inputs changed while they were listed or read.
[[nodiscard]] bool reports_concurrent_change(std::string_view message);

/// The diagnostics of one file.
class FileDiagnostics {
 public:
  /// Records a diagnostic that counts once per file.
  void note(Diagnostic diagnostic) { counts_[static_cast<std::size_t>(diagnostic)] = 1; }
  [[nodiscard]] bool has(Diagnostic diagnostic) const { return count(diagnostic) > 0; }
  [[nodiscard]] std::uint64_t count(Diagnostic diagnostic) const {
    return counts_[static_cast<std::size_t>(diagnostic)];
  }
  [[nodiscard]] bool empty() const { return counts_ == decltype(counts_){}; }

  void count_lone_surrogate() {
    ++lone_surrogates;
    note(Diagnostic::kLoneSurrogates);
  }
  void count_record_without_text(const ByteStream& stream, std::uint64_t line);
  /// `fault` is the message of a BadRecord about the file `name`.
  void count_bad_record(std::string_view fault, std::string_view name);
  /// The file's `name` and the place of the diagnostic's first case, such as "a.jsonl, line 3".
  [[nodiscard]] std::string example(Diagnostic diagnostic, const std::string& name) const;
  /// The whole message about a diagnostic that the file has().
  [[nodiscard]] std::string message(Diagnostic diagnostic, const std::string& name) const {
    return diagnostic_message(diagnostic, count(diagnostic), example(diagnostic, name));
  }
  /// Merges the diagnostics of a later slice of the same file.
  void add(const FileDiagnostics& later);

  std::uint64_t lone_surrogates = 0;
  /// The length of a file that was read as text.
  std::uint64_t text_bytes = 0;
  /// The file's outermost compression, for compression_name(). 0 for none.
  std::uint8_t compression = 0;

 private:
  /// These end in a zero byte. They are arrays because the object is sent between ranks as it is.
  std::array<char, 32> first_without_text_{};
  std::array<char, 256> first_bad_record_{};
  std::array<std::uint64_t, kDiagnostics> counts_{};
};

/// The diagnostics of all inputs.
class DiagnosticTally {
 public:
  void add(const std::string& name, const FileDiagnostics& diagnostics);
  void add(Diagnostic diagnostic, const std::string& example, std::uint64_t count = 1);
  /// The message about one kind of diagnostic. Empty if there was none.
  [[nodiscard]] std::string message(Diagnostic diagnostic) const;
  /// Fills in the summary's counts of encodings, and appends to its notes and warnings.
  void report(InputSummary& summary) const;

  void push_to(Message& message) const;
  /// Merges a tally of later inputs, as written by push_to().
  void add_from(Message& message);

 private:
  struct Kind {
    std::uint64_t count = 0;
    std::string example;
  };

  std::array<Kind, kDiagnostics> kinds_;
  std::uint64_t lone_surrogates_ = 0;
  std::uint64_t text_bytes_ = 0;
  std::uint64_t record_bytes_ = 0;
};

/// Adds the summary of further inputs.
void add_summary(InputSummary& sum, const InputSummary& more);

/// Like add_summary(), between ranks and for the counts only.
void push_counts(const InputSummary& summary, Message& message);
void add_counts(InputSummary& sum, Message& message);

/// Appends a sentence to both the warnings and the notes.
void add_warning(InputSummary& summary, const std::string& sentence);

}  // namespace psidex::io
