#pragma once

#include <memory>

#include "bench/native/engine.hpp"

// sdsl-lite is under the GPL. Only sdsl_peer.cpp includes it, and only psidex-measure links it.
// Both indexes load from the directory that build_sdsl() filled, and have inverse samples every 64.

namespace psidex::bench {

/// Opens a csa_wt<wt_huff<>> with sample rate 4.
[[nodiscard]] std::unique_ptr<Engine> load_sdsl_plain(const std::string& directory);
/// Opens a csa_wt<wt_huff<rrr_vector<127>>> with sample rate 32.
[[nodiscard]] std::unique_ptr<Engine> load_sdsl_rrr(const std::string& directory);

}  // namespace psidex::bench
