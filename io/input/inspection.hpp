#pragma once

#include <optional>

#include "io/input/inputs.hpp"
#include "io/input/walker.hpp"

namespace psidex::io {

/// Chooses a build's format from its files' formats: records if all agree, and otherwise text. Side
/// files count only if there are no other files.
class FormatVote {
 public:
  /// `format` is empty for a blank file.
  void cast(std::optional<InputFormat> format, bool side);
  /// Adds the votes of other files.
  void cast(const FormatVote& others);
  /// Whether another side file, or another main file, could change the result.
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

/// One file's contribution to InputStats.
struct SizeEstimate {
  std::uint64_t expected_bytes = 0;
  std::uint64_t certain_bytes = 0;
  /// The format in which the file can be sliced, or kAuto.
  InputFormat sliceable = InputFormat::kAuto;
};

/// Whether estimate_size() reads the file's start.
[[nodiscard]] bool is_opened_to_estimate(const FoundInput& input, const InputOptions& options);
/// Throws a BadInput if the file has to be read and is unreadable.
[[nodiscard]] SizeEstimate estimate_size(const FoundInput& input, const InputOptions& options,
                                         const Scratch& scratch);

}  // namespace psidex::io
