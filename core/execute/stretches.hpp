#pragma once

#include "core/execute/hit_sorter.hpp"
#include "core/index/cursor.hpp"
#include "io/parallel.hpp"

// The reading of the text, shared among threads. A stream of candidates in collection order is cut
// into stretches. A judge finds the hits of each, a taker makes something of them, and what that
// hands over runs in order on the caller's thread.

namespace psidex::core {

/// Consecutive candidates, and one thread's access to the text.
struct Stretch {
  Cursor& cursor;
  std::span<const Hit> hits;    ///< Not empty.
  std::optional<Match> before;  ///< The candidate before them.
  LineReach reach;              ///< What the taker reads around a hit.
  mutable std::size_t decoded = 0;

  /// For a loop over scattered candidates: hits[index], with its text decoded and that of the next
  /// few on its way. The judge may ask for its `whole_line`.
  [[nodiscard]] const Hit& at(std::size_t index, bool whole_line = false) const;
  /// For a loop over pieces of a scan: hits[index], decoded in one go with those that adjoin it.
  [[nodiscard]] const Hit& piece_at(std::size_t index) const;
};

/// Takes the hits of one stretch, in order.
class HitTaker {
 public:
  virtual ~HitTaker() = default;

  virtual void take(const Hit& hit) = 0;
  virtual void finish() = 0;
};

using Judge = std::function<void(const Stretch&, HitTaker&)>;

/// Where hits go: to takers on the threads if there is a way to make one, and else to the sink.
struct Outlet {
  HitsSink sink;
  std::function<std::unique_ptr<HitTaker>(Cursor&, const io::HandOver&)> make_taker = {};
  /// What those read around each hit.
  LineReach reach = {};
};

/// options.threads, or by default the cores available up to `most`.
[[nodiscard]] unsigned threads_for(const QueryOptions& options, unsigned most = UINT32_MAX);

class Stretches {
 public:
  /// Without a judge, each candidate is a hit. All arguments must outlive this.
  Stretches(const std::shared_ptr<const Collection>& collection, const QueryOptions& options,
            const Judge& judge, const Outlet& outlet)
      : collection_(collection), options_(options), judge_(judge), outlet_(outlet) {}

  /// Both return false if a step stopped the work.
  bool add(std::span<const Hit> candidates);
  bool finish();

 private:
  void work_on(const Stretch& stretch, const io::HandOver& hand_over) const;

  const std::shared_ptr<const Collection>& collection_;
  const QueryOptions& options_;
  const Judge& judge_;
  const Outlet& outlet_;
  std::vector<Hit> waiting_;
  std::size_t round_ = 1;
  std::optional<Match> before_;
  std::vector<std::unique_ptr<Cursor>> cursors_;  ///< One a thread.
};

}  // namespace psidex::core
