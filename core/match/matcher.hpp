#pragma once

#include "core/match/verifier.hpp"
#include "core/search/candidates.hpp"
#include "core/search/scheduler.hpp"

namespace psidex::core {

/// What the index says about one pattern in one shard.
struct Lookup {
  enum class Kind : std::uint8_t {
    kOccurrences,  ///< The candidates are the pattern's occurrences.
    kCandidates,   ///< The matcher must verify the candidates in the text.
    kNothing,      ///< The index cannot narrow the search, so the text must be scanned.
  };

  Kind kind = Kind::kOccurrences;
  Candidates candidates = {};
  /// If not 0, the matcher verifies windows that reach this many bytes either way from a candidate.
  std::uint64_t window = 0;
  /// Whether the matcher could scan in place of using these candidates.
  bool can_scan = true;
  /// If so, a scan of the text before some place can stand in for the candidates there.
  bool hits_start_at_candidates = true;
  /// The pattern, if its occurrences are that fixed string and differ at most in ASCII's case.
  std::string_view plain = {};
};

/// Adds the last live byte of each fragment that a later one continues. A matcher whose candidates
/// lie after the starts of their hits needs these, since candidates beyond a seam are dead.
void add_seams(std::span<const Region> regions, Candidates& candidates);

/// One kind of pattern, for one pattern in one shard: first its searches in the index, and then the
/// verification of the candidates, or a scan. A new kind of search is a new Matcher.
class Matcher : public Verifier {
 public:
  /// What decides, beside width(), how many patterns' matchers run together.
  enum class Footprint : std::uint8_t {
    kSmall,
    kBranching,  ///< The searches branch, and their later stages may hold many candidates.
    kCompiled,   ///< The pattern may take megabytes, which the matchers of all shards share.
  };

  /// Schedules the next stage of the searches, and returns false if there is none. The caller runs
  /// the scheduler between the calls. Constructing a matcher schedules its first stage.
  virtual bool schedule_more() { return false; }

  /// Call it once, after the last stage.
  [[nodiscard]] virtual Lookup take_lookup() = 0;

  /// Called before verify() gets a batch of a scan.
  virtual void prepare_scan() {}

  /// For Plan::reason: what was looked up, or why the plan `scans`. There were `candidates`.
  [[nodiscard]] virtual std::string describe(bool scans, std::uint64_t candidates) const = 0;

  /// About how many steps the first stage has pending at once, which bounds a batch's memory.
  [[nodiscard]] virtual std::size_t width() const = 0;
  [[nodiscard]] virtual Footprint footprint() const { return Footprint::kSmall; }
};

}  // namespace psidex::core
