#include "core/match/matcher.hpp"

namespace psidex::core {

void add_seams(std::span<const Region> regions, Candidates& candidates) {
  for (const Region& region : regions) {
    if (region.seam == kAll || region.seam <= region.offset) continue;
    candidates.add(region.begin + (region.seam - 1 - region.offset), Goal::kPositions);
  }
}

}  // namespace psidex::core
