#include "io/checksum.hpp"

#include <xxhash.h>

#include <new>

#ifdef PSIDEX_XXHASH_DISPATCH
#include <xxh_x86dispatch.h>  // Picks the widest vector instructions at run time.
#endif

namespace psidex::io {

std::uint64_t checksum(Bytes data, std::uint64_t seed) {
  // xxHash's CPU dispatcher initialises itself without a lock, so this forces that to happen once.
  [[maybe_unused]] static const std::uint64_t dispatched = [] {
    const std::uint8_t zeros[1024] = {};
    return XXH3_64bits_withSeed(zeros, sizeof(zeros), 1);
  }();
  return XXH3_64bits_withSeed(data.data(), data.size(), seed);
}

RunningChecksum::RunningChecksum()
    : state_(XXH3_createState(), [](XXH3_state_s* state) { XXH3_freeState(state); }) {
  if (!state_) throw std::bad_alloc();
  XXH3_64bits_reset(state_.get());
  static_cast<void>(checksum({}));  // Sets the dispatcher up.
}

void RunningChecksum::add(Bytes data) {
  XXH3_64bits_update(state_.get(), data.data(), data.size());
}

std::uint64_t RunningChecksum::value() const { return XXH3_64bits_digest(state_.get()); }

}  // namespace psidex::io
