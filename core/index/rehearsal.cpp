#include "core/index/rehearsal.hpp"

#include <numeric>
#include <utility>
#include <vector>

namespace psidex::core {

std::size_t Rehearsal::run(std::size_t first, std::size_t end,
                           const std::function<void(std::size_t)>& work) {
  std::vector<std::size_t> open(end - first);
  std::iota(open.begin(), open.end(), first);
  for (unsigned waits = 0; !open.empty() && waits < kMostWaits; ++waits) {
    for (const std::size_t number : std::exchange(open, {})) {
      if (!open.empty() && is_full()) {
        end = number;
        break;
      }
      lead_.check_stop();
      if (!attempt([&] { work(number); })) open.push_back(number);
    }
    if (!open.empty()) wait();
  }
  return end;
}

}  // namespace psidex::core
