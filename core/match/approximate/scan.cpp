#include "core/match/approximate/scan.hpp"

#include <algorithm>
#include <deque>

#include "core/match/approximate/candidates.hpp"

namespace psidex::core::sequences {
namespace {

/// Follows the most telling 64 positions of a strand, or all, through the text, with a bit for each
/// (shift-and). The rest of a longer strand is compared wherever they match.
class StrandScanner {
 public:
  StrandScanner(const Setting& setting, const Strand& strand, const SequenceSink& sink)
      : setting_(setting),
        pieces_(strand, setting, true),
        candidates_(setting, pieces_, sink),
        width_(std::min<std::size_t>(strand.size(), 64)),
        end_(width_) {
    std::int64_t gain = 0;
    for (std::size_t index = width_; index < strand.size(); ++index) {
      gain += strand.weight(index) - strand.weight(index - width_);
      if (gain <= 0) continue;
      end_ = index + 1;
      gain = 0;
    }
    for (std::size_t bit = 0; bit < width_; ++bit) {
      for (const std::uint8_t byte : strand.spellings(end_ - width_ + bit)) {
        accepting_[byte] |= std::uint64_t{1} << bit;
      }
    }
  }

  /// Takes the next bytes of T, which begin at `position`.
  bool feed(Position position, io::Bytes text) {
    const unsigned most = setting_.options.mismatches;
    const std::uint64_t whole = std::uint64_t{1} << (width_ - 1);
    auto alive = alive_;
    for (const std::uint8_t byte : text) {
      ++position;
      std::uint64_t with_fewer = 0;
      for (std::uint64_t& prefixes : alive) {
        const std::uint64_t longer = prefixes << 1 | 1;
        prefixes = (longer & accepting_[byte]) | with_fewer;
        with_fewer = longer;
      }
      if ((alive[most] & whole) == 0 || position < end_) continue;
      unsigned mismatches = 0;
      while ((alive[mismatches] & whole) == 0) ++mismatches;
      if (!propose(position - end_, mismatches)) return false;
    }
    alive_ = alive;
    return candidates_.flush();
  }

 private:
  bool propose(Position start, unsigned mismatches) {
    const std::size_t size = pieces_.strand().size();
    if (size > width_) return candidates_.add(start, 0, std::nullopt);
    if (start >= document_end_) {
      document_end_ = setting_.shard.documents().span_at(setting_.reader, start).end;
    }
    return start + size > document_end_ || candidates_.add(start, 0, mismatches);
  }

  const Setting& setting_;
  Pieces pieces_;
  Candidates candidates_;
  /// The positions followed are the width_ before end_.
  std::size_t width_;
  std::size_t end_;
  /// By byte, the positions that accept it.
  std::array<std::uint64_t, 256> accepting_{};
  /// Bit i of word k: the text so far ends in the first i + 1 positions, with up to k mismatches.
  std::array<std::uint64_t, kMaxSequenceMismatches + 1> alive_{};
  Position document_end_ = 0;
};

}  // namespace

bool scan(const Setting& setting, std::span<const Strand> strands, const SequenceSink& sink) {
  std::deque<StrandScanner> scanners;
  for (const Strand& strand : strands) scanners.emplace_back(setting, strand, sink);
  Position position = 0;
  const BytesSink feed = [&](io::Bytes text) {
    setting.poll();
    for (StrandScanner& scanner : scanners) {
      if (!scanner.feed(position, text)) return false;
    }
    position += text.size();
    return true;
  };
  return setting.shard.text()->extract(setting.reader, 0, setting.shard.shape().length, feed);
}

}  // namespace psidex::core::sequences
