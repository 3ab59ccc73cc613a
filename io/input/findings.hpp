#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "io/message.hpp"
#include "psidex/input.hpp"

// The one rule for messages about inputs. Whatever can make a later answer misleading is a warning,
// and the rest are notes. Each kind is told once, with a count and its first example.

namespace psidex::io {

/// findings.cpp has the words for each, in this order.
enum class Remark : std::uint8_t {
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
  kRemovedReturn,
  kExcludedByMemory,
  kOtherIndex,
  kCutRecord,
  kLeadingNuls,
  kOtherFields,
  kColourCodes,
  kBeforeZip,
  kWithoutGit,
  kGitDirectory,
};
inline constexpr std::size_t kRemarks = static_cast<std::size_t>(Remark::kGitDirectory) + 1;

/// What a file with this remark did, and the remedy: "held ...; --encoding converts it".
[[nodiscard]] std::string_view remark_text(Remark remark);

/// Such as "2 files (first: EXAMPLE) held ...".
[[nodiscard]] std::string remark_sentence(Remark remark, std::uint64_t count,
                                          std::string_view example);

/// What the decoders of one file came across.
class Findings {
 public:
  /// For a remark on the whole file.
  void note(Remark remark) { counts_[static_cast<std::size_t>(remark)] = 1; }
  [[nodiscard]] bool has(Remark remark) const { return count(remark) > 0; }
  [[nodiscard]] std::uint64_t count(Remark remark) const {
    return counts_[static_cast<std::size_t>(remark)];
  }
  [[nodiscard]] bool empty() const { return counts_ == decltype(counts_){}; }

  void count_lone_surrogate() {
    ++lone_surrogates;
    note(Remark::kLoneSurrogates);
  }
  void count_record_without_text(std::uint64_t line) {
    if (counts_[static_cast<std::size_t>(Remark::kNoText)]++ == 0) first_line_without_text = line;
  }
  /// Adds those of a later slice of the same file.
  void add(const Findings& later);

  std::uint64_t lone_surrogates = 0;
  std::uint64_t first_line_without_text = 0;
  /// The length of a file that was read as text.
  std::uint64_t text_bytes = 0;

 private:
  std::array<std::uint64_t, kRemarks> counts_{};
};

/// Adds up the findings of a build.
class FindingsTally {
 public:
  void add(const std::string& name, const Findings& findings);
  void add(Remark remark, const std::string& example, std::uint64_t count = 1);
  /// Fills in the summary's counts of encodings, and appends to its notes and warnings.
  void report(InputSummary& summary) const;

  void push_to(Message& parcel) const;
  /// Adds the tally of later inputs.
  void add_from(Message& parcel);

 private:
  struct Kind {
    std::uint64_t count = 0;
    std::string example;
  };

  std::array<Kind, kRemarks> kinds_;
  std::uint64_t lone_surrogates_ = 0;
  std::uint64_t text_bytes_ = 0;
  std::uint64_t record_bytes_ = 0;
};

/// Adds the summary of further inputs.
void add_summary(InputSummary& sum, const InputSummary& more);

/// The same between processes, for the counts alone.
void push_counts(const InputSummary& summary, Message& parcel);
void add_counts(InputSummary& sum, Message& parcel);

/// Appends to the summary's warnings, and so to its notes.
void add_warning(InputSummary& summary, const std::string& sentence);

}  // namespace psidex::io
