#include "io/number_sorter.hpp"

#include <algorithm>
#include <queue>

#include "io/radix_sort.hpp"

namespace psidex::io {
namespace {

/// The number of runs merged at once. Their blocks take a quarter of the memory.
constexpr std::size_t kFanIn = 64;
constexpr std::size_t kOutputNumbers = 4096;

}  // namespace

NumberSorter::NumberSorter(Scratch& scratch, std::size_t memory)
    // A third each for the numbers, the radix sort's copy, and the vector's growth.
    : capacity_(std::max<std::size_t>(memory / (3 * sizeof(std::uint64_t)), 16)),
      pool_(scratch, std::clamp<std::size_t>(memory / (4 * kFanIn), 256, std::size_t{1} << 20)) {}

void NumberSorter::spill_run() {
  radix_sort(numbers_);
  Spool& run = runs_.emplace_back(pool_);
  run.write(bytes_of(numbers_));
  run.park();
  numbers_.clear();
}

void NumberSorter::drain(const Sink& sink) {
  if (runs_.empty()) {
    radix_sort(numbers_);
    if (!numbers_.empty()) sink(numbers_);
    return;
  }
  spill_run();
  numbers_.shrink_to_fit();
  while (runs_.size() > kFanIn) {
    Spool merged(pool_);
    merge_runs(kFanIn, [&](std::span<const std::uint64_t> numbers) {
      merged.write(bytes_of(numbers));
      return true;
    });
    merged.park();
    runs_.push_back(std::move(merged));
  }
  merge_runs(runs_.size(), sink);
}

void NumberSorter::merge_runs(std::size_t count, const Sink& sink) {
  using RunFront = std::pair<std::uint64_t, Spool*>;
  std::priority_queue<RunFront, std::vector<RunFront>, std::greater<>> fronts;
  const auto advance = [&](Spool* run) {
    if (!run->empty()) fronts.emplace(run->pop<std::uint64_t>(), run);
  };
  for (std::size_t index = 0; index < count; ++index) advance(&runs_[index]);

  std::vector<std::uint64_t> output;
  while (!fronts.empty()) {
    const auto [number, run] = fronts.top();
    fronts.pop();
    advance(run);
    output.push_back(number);
    if (output.size() == kOutputNumbers || fronts.empty()) {
      if (!sink(output)) break;
      output.clear();
    }
  }
  runs_.erase(runs_.begin(), runs_.begin() + static_cast<std::ptrdiff_t>(count));
}

}  // namespace psidex::io
