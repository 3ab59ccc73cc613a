#pragma once

#include "core/execute/hit_sorter.hpp"
#include "core/match/verifier.hpp"
#include "io/parallel.hpp"

namespace psidex::core {

/// Where hits go: to collectors on the worker threads if `make_collector` is set, or else to
/// `sink`.
struct HitDestination {
  HitsSink sink;
  std::function<std::unique_ptr<HitCollector>(Cursor&, const io::HandOver&)> make_collector = {};
  /// The lines that the collectors read around each hit.
  LineReach reach = {};
};

/// Reads the text at candidates, or scans it, on all cores. Candidates come in collection order,
/// and are cut into batches. Each batch is verified on a worker, and its hits reach the destination
/// in order, on the caller's thread.
///
/// Every member that returns a bool returns false if the destination stopped the work.
class Verification {
 public:
  /// Both must outlive the object.
  Verification(const std::shared_ptr<const Collection>& collection, const QueryOptions& options)
      : collection_(collection), options_(options) {}

  /// Starts a stream of candidates, and drops what is left of the last one.
  void start(const HitDestination& destination);

  /// Adds candidates for a verifier. Without a verifier, each candidate is a hit.
  bool add(const Verifier* verifier, std::span<const Hit> candidates);

  /// Adds the windows that reach `reach` bytes either way from the candidates, but not out of their
  /// fragment of a document. Windows that touch are joined.
  bool add_windows(const Verifier& verifier, std::span<const Hit> candidates, std::uint64_t reach,
                   const Region& region);

  /// Adds a range of a document for the verifier to scan.
  bool add_scan(const Verifier& verifier, Hit range);

  /// Verifies all that is waiting.
  bool finish();

 private:
  /// Makes way for the next candidate: what is waiting is verified if it is enough, or if it is for
  /// another verifier.
  bool make_way(const Verifier* verifier, bool is_scan);
  void verify(const CandidateBatch& batch, const io::HandOver& hand_over) const;

  const std::shared_ptr<const Collection>& collection_;
  const QueryOptions& options_;
  const HitDestination* destination_ = nullptr;
  const Verifier* verifier_ = nullptr;
  bool is_scan_ = false;
  std::vector<Hit> waiting_;
  /// How many waiting candidates are enough.
  std::size_t enough_ = 0;
  std::optional<Match> previous_;
  /// One for each thread.
  std::vector<std::unique_ptr<Cursor>> cursors_;
};

}  // namespace psidex::core
