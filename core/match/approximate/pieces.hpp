#pragma once

#include <array>
#include <span>

#include "core/match/approximate/strand.hpp"

// A pattern with up to K mismatches is cut into K + 1 pieces. Then some piece s is exact, s and
// s − 1 together have at most one mismatch, s to s − 2 at most two, and so on down to piece 0.
// Search s walks from the end of piece s to the pattern's start within those bounds. A match may be
// within the bounds of several searches; the last of them owns it, and alone reports it.
//
// Places count from the end of the pattern at which a walk ends. That is its first byte in backward
// search, and its last in a shard that has no counting structure, where walks go to the right.

namespace psidex::core::sequences {

class Pieces {
 public:
  /// One piece that may hold all the mismatches, or else K + 1 pieces. The strand must outlive
  /// this.
  Pieces(const Strand& strand, const Setting& setting, bool whole);

  [[nodiscard]] const Strand& strand() const { return *strand_; }
  [[nodiscard]] unsigned searches() const { return count_; }
  /// From a place to its index in the strand, and back.
  [[nodiscard]] std::size_t index_of(std::size_t place) const {
    return mirrored_ ? strand_->size() - 1 - place : place;
  }

  /// The places that a search walks over. It leaves out the end of its piece if that is so
  /// degenerate that the walk would fan out.
  [[nodiscard]] std::size_t places(unsigned search) const { return walked_[search]; }
  /// Whether all that the search finds are matches, and its own.
  [[nodiscard]] bool is_sure(unsigned search) const {
    return search + 1 == count_ && walked_[search] == strand_->size();
  }

  /// The most mismatches that a search may have met once it has passed `place`.
  [[nodiscard]] unsigned allowed(unsigned search, std::size_t place) const {
    unsigned most = spare_;
    for (unsigned piece = 0; piece < search; ++piece) most += place < ends_[piece] ? 1 : 0;
    return most;
  }

  /// The search that owns a match with at most K mismatches, at these indexes of the strand.
  [[nodiscard]] unsigned owner(std::span<const std::size_t> mismatches) const;

 private:
  const Strand* strand_;
  bool mirrored_;
  unsigned count_;
  /// The mismatches that a search's first piece may have.
  unsigned spare_;
  std::array<std::size_t, kMaxSequenceMismatches + 1> ends_{};
  std::array<std::size_t, kMaxSequenceMismatches + 1> walked_{};
};

}  // namespace psidex::core::sequences
