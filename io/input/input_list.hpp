#pragma once

#include <map>

#include "io/input/document_reader.hpp"
#include "io/input/file_source.hpp"
#include "io/input/inputs.hpp"

namespace psidex::io {

/// Chooses a build's format from its files' formats: records if all agree, and otherwise text. Side
/// files count only if there are no other files.
struct FormatVote {
  /// `format` is kAuto for a blank file.
  void cast(InputFormat format, bool side) {
    InputFormat& so_far = side ? of_side_files : of_main_files;
    if (format == InputFormat::kAuto || so_far == format) return;
    so_far = so_far == InputFormat::kAuto      ? format
             : !are_compatible(so_far, format) ? InputFormat::kText
             : holds_sequences(format)         ? InputFormat::kFasta
                                               : InputFormat::kJsonl;
  }
  /// Whether another side file, or another main file, could change the result.
  [[nodiscard]] bool is_open(bool side) const {
    return side ? !has_main_files() && of_side_files != InputFormat::kText
                : of_main_files != InputFormat::kText;
  }
  [[nodiscard]] InputFormat result() const {
    if (has_main_files()) return of_main_files;
    return of_side_files != InputFormat::kAuto ? of_side_files : InputFormat::kText;
  }
  [[nodiscard]] bool has_main_files() const { return of_main_files != InputFormat::kAuto; }

  InputFormat of_main_files = InputFormat::kAuto;
  InputFormat of_side_files = InputFormat::kAuto;
};

/// One file's contribution to InputStats.
struct SizeEstimate {
  std::uint64_t expected_bytes = 0;
  std::uint64_t certain_bytes = 0;
  /// The format in which the file can be sliced, or kAuto.
  InputFormat sliceable = InputFormat::kAuto;
};

/// The queue of inputs that have been found but not read. It estimates their sizes and detects
/// their format. In a cluster every rank holds the whole list, and inspects a share of it.
class InputList {
 public:
  /// The arguments must outlive the list. It fills in `stats`, and detects the format if kAuto.
  InputList(const InputOptions& options, const InputContext& context, Selection& selection,
            const DocumentReader& reader, InputStats& stats);

  void add(const FoundInput& input);
  /// Sets the format that an earlier run detected. Call before the first add().
  void continue_in(InputFormat format, bool has_main_files);
  /// Fixes the format and the estimates. Call after the last add(). Waits for the other ranks.
  void settle();

  /// See Inputs::plan().
  [[nodiscard]] std::vector<InputSplit> plan(std::uint64_t size);
  /// Moves the inputs of `split` from `whole` to this empty list, and drops those before them. The
  /// file of a slice is taken() at once.
  void take_split(InputList& whole, const InputSplit& split);
  /// Waits until any further change to a listed file must alter its Stamp.
  void wait_for_stamps() const { newest_.wait(); }

  /// Advances to the next input. Returns false if `end` inputs have been taken.
  bool take(std::uint64_t end);
  [[nodiscard]] const FoundInput& taken() const { return taken_; }
  /// Opens the input that taken() returns. A pipe can be opened only once.
  [[nodiscard]] std::unique_ptr<ByteSource> open_taken(FileDiagnostics& diagnostics);

  /// True if the main files hold records or token ids.
  [[nodiscard]] bool leaves_out_side_files() const {
    return (holds_records(stats_.format) || holds_token_ids(stats_.format)) &&
           vote_.has_main_files();
  }
  /// Whether a stream starts like the main files.
  [[nodiscard]] bool fits_format(ByteStream& stream) const;

 private:
  void take_vote(const FoundInput& input, std::uint64_t number);
  void merge_ranks();
  [[nodiscard]] std::unique_ptr<ByteSource> open_pipe(const FoundInput& input) const;

  const InputOptions& options_;
  const InputContext& context_;
  Selection& selection_;
  const DocumentReader& reader_;
  InputStats& stats_;
  FormatVote vote_;
  /// The files that are named like Parquet or Arrow, while the format is open.
  std::string first_table_;
  std::uint64_t table_bytes_ = 0;
  /// The stamp of the file that changed last.
  Stamp newest_;
  SpoolPool pool_;
  /// The queue of FoundInputs.
  Spool list_;
  FoundInput taken_;
  std::uint64_t taken_count_ = 0;
  /// The pipes that format detection has opened, by their numbers in the list.
  std::map<std::uint64_t, std::unique_ptr<ReplaySource>> previews_;
  /// In a cluster: a hash of all names, and the estimates that required opening a file.
  std::uint64_t names_ = 0;
  std::map<std::uint64_t, SizeEstimate> estimates_;
};

}  // namespace psidex::io
