#pragma once

#include <cstddef>
#include <functional>

#include "core/index/query_reader.hpp"
#include "io/remote/remote_reads.hpp"

namespace psidex::core {

/// Overlaps the waits of work that is written to read one page after another, for an index in a
/// bucket. Each piece of the work is tried with reader(), which never waits: where it lacks a page,
/// it notes the page and ends the attempt. wait() then fetches all noted pages in one round. Once
/// an attempt succeeds, the real work finds its pages in memory.
///
/// A rehearsal changes only when pages are fetched, and never an answer. Rehearsed work must have
/// no effect but reading.
class Rehearsal {
 public:
  /// After so many waits the work is left to read for itself.
  static constexpr unsigned kMostWaits = 256;
  /// Listing more rows twice would cost more time than their shared rounds save.
  static constexpr std::uint64_t kMostRows = 4096;

  /// `lead` counts the requests, and tells when to stop. It must be remote, and outlive this.
  explicit Rehearsal(io::PageReader& lead) : lead_(lead), reader_(lead.store(), nullptr) {
    reader_.rehearse_for(lead);
  }

  [[nodiscard]] QueryReader& reader() { return reader_; }

  /// Returns whether `work` had every page that it read or requested. Attempts may nest, so that
  /// one piece of work can note the pages of its independent parts.
  template <class Work>
  bool attempt(const Work& work) {
    const std::uint64_t misses = reader_.remote().misses();
    try {
      work();
    } catch (const io::PageNotHere&) {
      return false;
    }
    return reader_.remote().misses() == misses;
  }

  /// Whether no more pages should be noted before the next wait().
  [[nodiscard]] bool is_full() { return reader_.remote().is_full(); }
  void wait() { reader_.remote().wait(); }

  /// Attempts work(first), work(first + 1) and so on before `end`, as many as fit in memory and at
  /// least one, and waits until they succeed. Returns the number of the first that was left out.
  std::size_t run(std::size_t first, std::size_t end, const std::function<void(std::size_t)>& work);

 private:
  io::PageReader& lead_;
  QueryReader reader_;
};

}  // namespace psidex::core
