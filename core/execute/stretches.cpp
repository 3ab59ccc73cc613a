#include "core/execute/stretches.hpp"

#include <algorithm>

#include "io/machine.hpp"

namespace psidex::core {
namespace {

constexpr std::size_t kRoundCandidates = 65536;
/// Stretches are measured in bytes of text: a candidate's own, and this many for reaching it.
constexpr std::uint64_t kBytesAroundCandidate = 256;
constexpr std::uint64_t kMinStretchBytes = 16 * kBytesAroundCandidate;
constexpr std::uint64_t kMaxStretchBytes = 2048 * kBytesAroundCandidate;
/// Less work than this is not worth starting more threads than these.
constexpr std::uint64_t kBytesForAllCores = std::uint64_t{8} << 20;
constexpr unsigned kThreadsForLittleWork = 8;
constexpr std::size_t kStepsAhead = 8;
constexpr std::size_t kHitsInStep = 4096;
constexpr std::size_t kCandidatesAhead = 24;

class HitPasser final : public HitTaker {
 public:
  HitPasser(const HitsSink& sink, const io::HandOver& hand_over)
      : sink_(sink), hand_over_(hand_over) {}

  void take(const Hit& hit) override {
    hits_.push_back(hit);
    if (hits_.size() == kHitsInStep) finish();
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

const Hit& Stretch::at(std::size_t index, bool whole_line) const {
  if (index < decoded) return hits[index];
  const std::size_t requested = index == 0 ? 0 : index + kCandidatesAhead;
  decoded = index + cursor.decode_around(hits.subspan(index),
                                         whole_line && reach.before == 0 ? LineReach{1, 1} : reach);
  const std::size_t end = std::min(hits.size(), decoded + kCandidatesAhead);
  for (std::size_t i = std::max(decoded, requested); i < end; ++i) cursor.prefetch(hits[i].place);
  return hits[index];
}

const Hit& Stretch::piece_at(std::size_t index) const {
  const auto adjoins = [&](std::size_t i) {
    return i > 0 && i < hits.size() && hits[i].place.document <= hits[i - 1].place.document + 1;
  };
  if (adjoins(index)) return hits[index];
  std::size_t last = index;
  while (adjoins(last + 1)) ++last;
  cursor.hold(hits[index].place,
              {hits[last].place.document, hits[last].place.offset + hits[last].length});
  return hits[index];
}

unsigned threads_for(const QueryOptions& options, unsigned most) {
  if (options.threads != 0) return options.threads;
  static const unsigned cores = io::available_cores();
  return std::min(cores, most);
}

bool Stretches::add(std::span<const Hit> candidates) {
  if (!judge_ && !outlet_.make_taker) return candidates.empty() || outlet_.sink(candidates);
  waiting_.insert(waiting_.end(), candidates.begin(), candidates.end());
  // Where the first hits may be enough, the rounds start small.
  if (waiting_.size() < (options_.likely_hits == kAll ? kRoundCandidates : round_)) return true;
  round_ = std::min(2 * round_, kRoundCandidates);
  return finish();
}

bool Stretches::finish() {
  if (waiting_.empty()) return true;
  std::uint64_t total = 0;
  for (const Hit& hit : waiting_) total += hit.length + kBytesAroundCandidate;
  const unsigned wanted = total <= 2 * kMinStretchBytes ? 1
                          : total < kBytesForAllCores ? threads_for(options_, kThreadsForLittleWork)
                                                      : threads_for(options_);
  const std::uint64_t size = std::clamp(total / wanted / 16, kMinStretchBytes, kMaxStretchBytes);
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
    work_on({*cursors_[worker], std::span(waiting_).subspan(first, ends[number + 1] - first),
             first > 0 ? waiting_[first - 1].place : before_, outlet_.reach},
            hand_over);
  };
  const bool go_on =
      io::parallel_in_order(ends.size() - 1, threads > 1 ? threads : 0, kStepsAhead, work);
  before_ = waiting_.back().place;
  waiting_.clear();
  return go_on;
}

void Stretches::work_on(const Stretch& stretch, const io::HandOver& hand_over) const {
  stretch.cursor.reader().check_stop();
  const std::unique_ptr<HitTaker> taker =
      outlet_.make_taker ? outlet_.make_taker(stretch.cursor, hand_over)
                         : std::make_unique<HitPasser>(outlet_.sink, hand_over);
  if (judge_) {
    judge_(stretch, *taker);
  } else {
    for (std::size_t i = 0; i < stretch.hits.size(); ++i) taker->take(stretch.at(i));
  }
  taker->finish();
}

}  // namespace psidex::core
