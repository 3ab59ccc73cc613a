#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "core/index/shard.hpp"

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

/// Batches of this many patterns share most of their pages.
inline constexpr std::size_t kSequencesAtOnce = 1024;

/// The searches for some patterns in one shard. Making it takes the first steps of all together,
/// which is quicker than one by one. Holds 12 MiB, 4 KiB for each pattern, and two copies of it.
class SequenceBatch {
 public:
  /// The patterns are checked, and none is empty. `poll` may throw; it is called every few dozen
  /// steps, and for each batch of cells or text. The shard, the reader and `poll` must outlive
  /// this.
  SequenceBatch(const Shard& shard, io::PageReader& reader, std::span<const std::string> patterns,
                const SequenceOptions& options, const std::function<void()>& poll);
  SequenceBatch(SequenceBatch&&) noexcept;
  ~SequenceBatch();

  /// Streams each match of a pattern once, in no order. The shard must be able to locate. Returns
  /// false if the sink stopped it.
  [[nodiscard]] bool find(std::size_t pattern, const SequenceSink& sink) const;
  /// The number of those matches, in any shard.
  [[nodiscard]] std::uint64_t count(std::size_t pattern) const;

 private:
  class State;
  std::unique_ptr<const State> state_;
};

}  // namespace psidex::core
