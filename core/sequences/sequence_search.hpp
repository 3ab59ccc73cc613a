#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string_view>

#include "core/query/shard.hpp"

// The search for a pattern with substituted bytes, on both strands, and with degenerate bases.
// docs/sequences.md explains the method on an example.

namespace psidex::core {

inline constexpr unsigned kMaxSequenceMismatches = 3;

/// All methods find the same matches.
enum class SequenceMethod : std::uint8_t {
  kCheapest,      ///< Whichever of the others the pattern's counts favour.
  kPieces,        ///< Search from each piece that may be exact, and compare the rest with the text.
  kBacktracking,  ///< Follow every spelling of the whole pattern through the index.
  kScan,          ///< Read all the text.
};

struct SequenceOptions {
  unsigned mismatches = 0;
  bool both_strands = false;
  bool iupac = false;
  /// ASCII only.
  bool ignore_case = false;
  /// A shard that lacks what a method needs backtracks.
  SequenceMethod method = SequenceMethod::kCheapest;
};

/// A match. It is as long as the pattern, and lies within one document.
struct SequenceHit {
  Position position;
  std::uint8_t mismatches;
  /// Whether the pattern's reverse complement stands here. A position may match on both strands.
  bool reverse;
};

/// Returns false to stop.
using SequenceSink = std::function<bool(std::span<const SequenceHit>)>;

/// Throws a UsageError for too many mismatches, or for a byte that the options need to be a base.
void check_sequence(std::string_view pattern, const SequenceOptions& options);

/// Streams each match of a checked pattern, which is not empty, once and in no order, from a shard
/// that can locate. Holds 8 MiB and two copies of the pattern. Calls `poll`, which may throw, every
/// few dozen steps and for each batch of cells or text. Returns false if the sink stopped it.
bool find_sequence(const Shard& shard, io::PageReader& reader, std::string_view pattern,
                   const SequenceOptions& options, const std::function<void()>& poll,
                   const SequenceSink& sink);

/// The number of those matches, in any shard.
[[nodiscard]] std::uint64_t count_sequence(const Shard& shard, io::PageReader& reader,
                                           std::string_view pattern, const SequenceOptions& options,
                                           const std::function<void()>& poll);

}  // namespace psidex::core
