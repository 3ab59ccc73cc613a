#include "core/execute/verification.hpp"

#include "core/execute/query_context.hpp"

namespace psidex::core {
namespace {

constexpr std::size_t kMostWaitingCandidates = 65536;
constexpr std::uint64_t kScanRangeBytes = std::uint64_t{128} << 10;
/// A batch is measured in bytes of text: each candidate's own, and this many for reaching it.
constexpr std::uint64_t kBytesAroundCandidate = 256;
constexpr std::uint64_t kMinBatchBytes = 16 * kBytesAroundCandidate;
constexpr std::uint64_t kMaxBatchBytes = 2048 * kBytesAroundCandidate;
/// Less work than this is not worth starting more than kThreadsForLittleWork threads.
constexpr std::uint64_t kBytesForAllCores = std::uint64_t{8} << 20;
constexpr unsigned kThreadsForLittleWork = 8;
constexpr std::size_t kHandOversAhead = 8;
constexpr std::size_t kHitsInHandOver = 4096;

/// Hands the hits of a batch over to a sink on the caller's thread.
class PassingCollector final : public HitCollector {
 public:
  PassingCollector(const HitsSink& sink, const io::HandOver& hand_over)
      : sink_(sink), hand_over_(hand_over) {}

  void take(const Hit& hit) override {
    hits_.push_back(hit);
    if (hits_.size() == kHitsInHandOver) finish();
  }

  void finish() override {
    if (hits_.empty()) return;
    hand_over_([&sink = sink_, hits = std::exchange(hits_, {})] { return sink(hits); });
  }

 private:
  const HitsSink& sink_;
  const io::HandOver& hand_over_;
  std::vector<Hit> hits_;
};

}  // namespace

void Verification::start(const HitDestination& destination) {
  destination_ = &destination;
  waiting_.clear();
  previous_.reset();
  // Where the first hits may be all that is wanted, they are not kept waiting.
  enough_ = options_.likely_hits == kAll ? kMostWaitingCandidates : 1;
}

bool Verification::make_way(const Verifier* verifier, bool is_scan) {
  const bool is_same = verifier == verifier_ && is_scan == is_scan_;
  if (is_same && waiting_.size() < enough_) return true;
  if (!finish()) return false;
  if (!is_same) previous_.reset();
  verifier_ = verifier;
  is_scan_ = is_scan;
  return true;
}

bool Verification::add(const Verifier* verifier, std::span<const Hit> candidates) {
  if (candidates.empty()) return true;
  if (!make_way(verifier, false)) return false;
  if (verifier == nullptr && !destination_->make_collector) return destination_->sink(candidates);
  waiting_.insert(waiting_.end(), candidates.begin(), candidates.end());
  return make_way(verifier, false);
}

bool Verification::add_windows(const Verifier& verifier, std::span<const Hit> candidates,
                               std::uint64_t reach, const Region& region) {
  for (const Hit& candidate : candidates) {
    const auto [document, offset] = candidate.place;
    const Match start{document, offset - std::min(offset - region.offset, reach)};
    const Hit* const last = waiting_.empty() || verifier_ != &verifier ? nullptr : &waiting_.back();
    if (last == nullptr || start > Match{last->place.document, last->place.offset + last->length}) {
      if (!make_way(&verifier, false)) return false;
      waiting_.push_back({start});
    }
    waiting_.back().length = std::min(offset + reach, region.seam) - waiting_.back().place.offset;
  }
  return true;
}

bool Verification::add_scan(const Verifier& verifier, Hit range) {
  while (range.length > 0) {
    if (!make_way(&verifier, true)) return false;
    const std::uint64_t length = std::min(range.length, kScanRangeBytes);
    waiting_.push_back({range.place, length});
    range.place.offset += length;
    range.length -= length;
  }
  return true;
}

bool Verification::finish() {
  if (waiting_.empty()) return true;
  std::uint64_t total = 0;
  for (const Hit& hit : waiting_) total += hit.length + kBytesAroundCandidate;
  const unsigned wanted = total <= 2 * kMinBatchBytes ? 1
                          : total < kBytesForAllCores ? threads_for(options_, kThreadsForLittleWork)
                                                      : threads_for(options_);
  const std::uint64_t size = std::clamp(total / wanted / 16, kMinBatchBytes, kMaxBatchBytes);
  std::vector<std::size_t> ends = {0};
  std::uint64_t bytes = 0;
  for (std::size_t i = 0; i < waiting_.size(); ++i) {
    bytes += waiting_[i].length + kBytesAroundCandidate;
    if (bytes < size && i + 1 < waiting_.size()) continue;
    ends.push_back(i + 1);
    bytes = 0;
  }
  const auto threads = static_cast<unsigned>(std::min<std::size_t>(wanted, ends.size() - 1));
  while (cursors_.size() < threads) {
    cursors_.push_back(std::make_unique<Cursor>(collection_, options_.reads, options_.stop));
  }
  const auto work = [&](std::size_t number, unsigned worker, const io::HandOver& hand_over) {
    const std::size_t first = ends[number];
    verify({*cursors_[worker], std::span(waiting_).subspan(first, ends[number + 1] - first),
            is_scan_, first > 0 ? waiting_[first - 1].place : previous_, destination_->reach},
           hand_over);
  };
  const bool go_on =
      io::parallel_in_order(ends.size() - 1, threads > 1 ? threads : 0, kHandOversAhead, work);
  previous_ = waiting_.back().place;
  waiting_.clear();
  enough_ = std::min(2 * enough_, kMostWaitingCandidates);
  return go_on;
}

void Verification::verify(const CandidateBatch& batch, const io::HandOver& hand_over) const {
  batch.cursor.reader().check_stop();
  const std::unique_ptr<HitCollector> collector =
      destination_->make_collector
          ? destination_->make_collector(batch.cursor, hand_over)
          : std::make_unique<PassingCollector>(destination_->sink, hand_over);
  if (verifier_ != nullptr) {
    verifier_->verify(batch, *collector);
  } else {
    for (std::size_t i = 0; i < batch.candidates.size(); ++i) collector->take(batch.at(i));
  }
  collector->finish();
}

}  // namespace psidex::core
