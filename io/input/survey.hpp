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

/// Adds a file's bytes to the survey. Throws a BadInput if a large file cannot be opened.
void weigh_input(const FoundInput& input, const InputOptions& options, const Scratch& scratch,
                 InputSurvey& survey);

}  // namespace psidex::io
