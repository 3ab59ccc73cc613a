#pragma once

#include "core/execute/job.hpp"
#include "core/execute/stretches.hpp"
#include "core/search/motif.hpp"

// Judges for fixed strings, whose hits may overlap. The job must outlive them.

namespace psidex::core {

/// Of occurrences, keeps those that are the whole words or lines that the job asks for.
[[nodiscard]] Judge condition_judge(const Job& job);

/// In pieces of a scan, finds the spellings of `motifs` that start there and that the other keeps.
[[nodiscard]] Judge motif_judge(const Job& job, std::vector<Motif> motifs);

}  // namespace psidex::core
