#pragma once

#include "core/match/approximate/strand.hpp"
#include "core/search/scheduler.hpp"

// A pattern with up to K mismatches is cut into K + 1 parts. Then some part s is exact, s and s − 1
// together have at most one mismatch, s to s − 2 at most two, and so on down to part 0. Search s
// runs from the end of part s to the pattern's start, within those bounds. A match may be within
// the bounds of several searches. The last of those *owns* the match, and alone reports it.
// The same bounds hold for edits.
//
// A *place* is an index into the pattern, counted from the end at which the searches finish. That
// is the first byte in backward search, and the last byte in a shard whose strings grow rightward.

namespace psidex::core::sequences {

class SearchScheme {
 public:
  enum class Kind : std::uint8_t {
    kMismatches,    ///< K + 1 searches.
    kEdits,         ///< K + 1 searches, whose parts are chosen for edits.
    kBacktracking,  ///< One search that may spend its mismatches anywhere.
  };

  /// The strand must outlive the scheme.
  SearchScheme(const Strand& strand, const SearchSite& site, unsigned errors, Kind kind);

  [[nodiscard]] const Strand& strand() const { return *strand_; }
  [[nodiscard]] unsigned searches() const { return count_; }

  /// Turns a place into its index in the strand, and back.
  [[nodiscard]] std::size_t index_of(std::size_t place) const {
    return mirrored_ ? strand_->size() - 1 - place : place;
  }

  /// How many places a search passes. It leaves out the end of its part if that end is so
  /// degenerate that the search would fan out.
  [[nodiscard]] std::size_t places(unsigned search) const { return searched_[search]; }

  /// For backward search: the first places of a search, as far as they are exact and not
  /// degenerate. They go to the q-gram table together.
  [[nodiscard]] io::Bytes gram(unsigned search) const;

  /// The steps of all searches in random DNA. Other text takes more. 0 where they are always few.
  [[nodiscard]] double expected_steps() const { return expected_steps_; }

  /// Whether everything that the search finds is a match that it owns.
  [[nodiscard]] bool is_complete(unsigned search) const {
    return search + 1 == count_ && searched_[search] == strand_->size();
  }

  /// The most mismatches that a search may have met once it has passed `place`.
  [[nodiscard]] unsigned allowed(unsigned search, std::size_t place) const {
    unsigned most = spare_;
    for (unsigned part = 0; part < search; ++part) most += place < ends_[part] ? 1 : 0;
    return most;
  }

  /// The search that owns a match whose at most K mismatches are at these indexes of the strand.
  [[nodiscard]] unsigned owner(std::span<const std::size_t> mismatches) const;

 private:
  struct Forecast {
    double steps = 0;
    double candidates = 0;
  };

  /// Gives part 0 the weight `first`, and the other parts equal shares of the rest.
  void cut(std::uint64_t first);
  /// What the searches would meet in `length` random bases.
  [[nodiscard]] Forecast forecast(std::uint64_t length, bool has_gaps) const;

  const Strand* strand_;
  bool mirrored_;
  unsigned count_;
  /// The mismatches that a search's first part may have.
  unsigned spare_;
  double expected_steps_ = 0;
  std::array<std::size_t, kMaxMismatches + 1> ends_{};
  std::array<std::size_t, kMaxMismatches + 1> searched_{};
};

}  // namespace psidex::core::sequences
