#include "core/query/stretches.hpp"

#include <algorithm>

#include "io/machine.hpp"

namespace psidex::core {
namespace {

constexpr std::size_t kRoundHits = 65536;
constexpr std::size_t kMinStretchHits = 16;
constexpr std::size_t kMaxStretchHits = 256;
constexpr std::size_t kStepsAhead = 4;
/// More would wait for the thread that takes the lines.
constexpr unsigned kMaxLineThreads = 8;

}  // namespace

bool Stretches::add(std::span<const Hit> hits) {
  hits_.insert(hits_.end(), hits.begin(), hits.end());
  return hits_.size() < kRoundHits || finish();
}

bool Stretches::finish() {
  const std::vector<Hit> hits = std::exchange(hits_, {});
  unsigned threads = hits.size() > kMinStretchHits ? options_.threads : 1;
  if (threads == 0) threads = std::min(io::available_cores(), kMaxLineThreads);
  while (cursors_.size() < threads)
    cursors_.emplace_back(collection_, options_.reads, options_.stop);
  const std::size_t size =
      std::clamp(hits.size() / (4 * threads), kMinStretchHits, kMaxStretchHits);
  const auto work = [&](std::size_t stretch, unsigned worker, const io::HandOver& hand_over) {
    const auto rest = std::span(hits).subspan(stretch * size);
    work_(cursors_[worker], rest.first(std::min(size, rest.size())), hand_over);
  };
  return io::parallel_in_order((hits.size() + size - 1) / size, threads > 1 ? threads : 0,
                               kStepsAhead, work);
}

}  // namespace psidex::core
