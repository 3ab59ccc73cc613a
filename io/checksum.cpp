#include "io/checksum.hpp"

#include <xxhash.h>

#ifdef PSIDEX_XXHASH_DISPATCH
#include <xxh_x86dispatch.h>  // Picks the widest vector instructions at run time.
#endif

namespace psidex::io {

std::uint64_t checksum(Bytes data, std::uint64_t seed) {
  // The dispatcher sets itself up at its first long input, without a lock.
  [[maybe_unused]] static const std::uint64_t dispatched = [] {
    const std::uint8_t zeros[1024] = {};
    return XXH3_64bits_withSeed(zeros, sizeof(zeros), 1);
  }();
  return XXH3_64bits_withSeed(data.data(), data.size(), seed);
}

}  // namespace psidex::io
