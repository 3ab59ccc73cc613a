#pragma once

#include <cstddef>
#include <functional>

#include "core/index/query_reader.hpp"
#include "io/remote/remote_reads.hpp"

namespace psidex::core {

/// Overlaps the waits of work that is written to read one page after another, for an index in a
/// bucket. Each item of the work is tried with reader(), which never waits: where it lacks a page,
/// it notes the page and ends the attempt. wait() then fetches all noted pages in one round. Once
/// an attempt succeeds, the real work finds its pages in memory.
///
/// A rehearsal changes only when pages are fetched, and never an answer. An attempt may end at any
/// read, so it must leave no state half changed that the real work relies on.
class Rehearsal {
 public:
  using Work = std::function<void(Rehearsal&, std::size_t item)>;

  /// After so many waits the work is left to read for itself.
  static constexpr unsigned kMostWaits = 256;

  /// `primary` counts the requests, and tells when to stop. It must be remote, and outlive this.
  explicit Rehearsal(io::PageReader& primary)
      : primary_(primary), reader_(primary.store(), nullptr) {
    reader_.rehearse_for(primary);
  }

  [[nodiscard]] QueryReader& reader() { return reader_; }

  /// Returns whether `work` had every page that it read or requested. Attempts may nest, so that
  /// one item can note the pages of its independent parts. Throws if the query is cancelled or
  /// late.
  template <class Function>
  bool attempt(const Function& work) {
    primary_.check_stop();
    const std::uint64_t misses = reader_.remote().misses();
    try {
      work();
    } catch (const io::PageNotHere&) {
      return false;
    }
    return reader_.remote().misses() == misses;
  }

  /// Whether no more pages should be noted before the next wait().
  [[nodiscard]] bool is_full() {
    return reader_.remote().is_full() || reader_.remote().measured_bytes() >= full_at_;
  }
  void wait() { reader_.remote().wait(); }

  /// Attempts the items from `first` on, and waits until they succeed. Items are left out from the
  /// back as soon as the pages of all come to `most_bytes`. Returns the first one that was left
  /// out, which is at most `end` and never `first`.
  std::size_t run(std::size_t first, std::size_t end, std::uint64_t most_bytes, const Work& work);

 private:
  io::PageReader& primary_;
  QueryReader reader_;
  std::uint64_t full_at_ = UINT64_MAX;
};

/// Reads ahead for a loop over items, by rehearsing the work on as many at once as fit in memory.
/// So the loop's rounds grow with its bytes, and not with its items. Does nothing for a local
/// index, or inside another rehearsal.
class ReadAhead {
 public:
  /// If the loop `may_stop_early`, little is read ahead at first. `reader` is the loop's.
  ReadAhead(io::PageReader& reader, std::size_t items, Rehearsal::Work work,
            bool may_stop_early = false);

  /// Call this before the work on each item. Returns the first item that is not prepared.
  std::size_t reach(std::size_t item) { return item < prepared_ ? prepared_ : prepare(item); }

 private:
  std::size_t prepare(std::size_t first);

  io::PageReader& reader_;
  std::size_t items_;
  Rehearsal::Work work_;
  std::size_t prepared_;
  std::uint64_t most_bytes_;
};

}  // namespace psidex::core
