#pragma once

#include <array>
#include <bitset>
#include <cstdint>
#include <string>

#include "psidex/input.hpp"

namespace psidex::io {

/// What a file can be noted for in a build's summary.
enum class Remark : std::uint8_t {
  kNotUtf8,
  kUnmarkedUtf16,
  kLoneSurrogates,
  kFalseMark,
  kBinaryNotConverted,
  kUtf8Converted,
  kFastaComments,
  kRecordsAsText,
};
inline constexpr std::size_t kRemarks = 8;

/// What the decoders of one file came across.
struct Findings {
  void note(Remark remark) { remarks.set(static_cast<std::size_t>(remark)); }
  [[nodiscard]] bool has(Remark remark) const { return remarks[static_cast<std::size_t>(remark)]; }

  void count_lone_surrogate() {
    ++lone_surrogates;
    note(Remark::kLoneSurrogates);
  }

  std::bitset<kRemarks> remarks;
  std::uint64_t lone_surrogates = 0;
};

/// Adds up the findings of the files that were indexed.
class FindingsTally {
 public:
  void add(const std::string& name, const Findings& findings);
  /// Fills in the summary's counts of encodings, and its notes.
  void report(InputSummary& summary) const;

 private:
  std::array<std::uint64_t, kRemarks> files_{};
  std::array<std::string, kRemarks> first_;
  std::uint64_t lone_surrogates_ = 0;
};

}  // namespace psidex::io
