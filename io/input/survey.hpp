#pragma once

#include <optional>

#include "io/input/inputs.hpp"
#include "io/input/walker.hpp"

namespace psidex::io {

/// Settles the format of a build from those of its files: records if all agree, and otherwise text.
/// Side files have a say only where there are no others.
class FormatVote {
 public:
  /// `format` is empty for a blank file.
  void cast(std::optional<InputFormat> format, bool side);
  /// Adds the votes of other files.
  void cast(const FormatVote& others);
  /// Whether further files of this kind can change anything.
  [[nodiscard]] bool is_open(bool side) const {
    return side ? main_ == InputFormat::kAuto && side_ != InputFormat::kText
                : main_ != InputFormat::kText;
  }
  [[nodiscard]] InputFormat result() const;
  [[nodiscard]] bool has_main_files() const { return main_ != InputFormat::kAuto; }

 private:
  InputFormat main_ = InputFormat::kAuto;
  InputFormat side_ = InputFormat::kAuto;
};

/// What a file adds to an InputSurvey.
struct InputWeight {
  std::uint64_t expected_bytes = 0;
  std::uint64_t certain_bytes = 0;
  /// The format in which it can be sliced, or kAuto.
  InputFormat sliceable = InputFormat::kAuto;
};

/// Whether weigh_input() reads the file's start.
[[nodiscard]] bool is_opened_to_weigh(const FoundInput& input, const InputOptions& options);
/// Throws a BadInput if it does, and cannot.
[[nodiscard]] InputWeight weigh_input(const FoundInput& input, const InputOptions& options,
                                      const Scratch& scratch);

}  // namespace psidex::io
