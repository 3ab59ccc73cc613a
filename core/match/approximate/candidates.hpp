#pragma once

#include <optional>
#include <vector>

#include "core/match/approximate/pieces.hpp"

namespace psidex::core::sequences {

/// Takes the positions that a strand's searches propose, and reports the matches among them. It
/// gathers a few thousand at a time, so that it reads the text in order, and each position once.
class Candidates {
 public:
  /// All must outlive this.
  Candidates(const Setting& setting, const Pieces& pieces, const SequenceSink& sink)
      : setting_(setting), pieces_(pieces), sink_(sink) {}

  /// A search proposes each position at most once, with its `mismatches` if it is sure of the
  /// match. Returns false if the sink stopped it, as does flush().
  bool add(Position position, unsigned search, std::optional<unsigned> mismatches) {
    claims_.push_back(position << kPositionShift | (mismatches ? *mismatches : kUnsure + search));
    return claims_.size() < kClaimsAtOnce || flush();
  }
  bool flush();

 private:
  static constexpr std::size_t kClaimsAtOnce = 4096;
  /// A claim is a position, above either a sure match's mismatches or this plus a search.
  static constexpr unsigned kUnsure = kMaxSequenceMismatches + 1;
  static constexpr unsigned kPositionShift = 3;

  /// The mismatches at `position`, if it matches and its owner's bit is set in `searches`.
  [[nodiscard]] std::optional<unsigned> compare(Position position, unsigned searches) const;

  const Setting& setting_;
  const Pieces& pieces_;
  const SequenceSink& sink_;
  std::vector<std::uint64_t> claims_;
  std::vector<SequenceHit> hits_;
};

}  // namespace psidex::core::sequences
