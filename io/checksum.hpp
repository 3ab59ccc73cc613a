#pragma once

#include <cstdint>

#include "io/file_system.hpp"

struct XXH3_state_s;

namespace psidex::io {

/// XXH3, 64 bits.
[[nodiscard]] std::uint64_t checksum(Bytes data, std::uint64_t seed = 0);

/// Computes checksum() incrementally.
class RunningChecksum {
 public:
  RunningChecksum();

  void add(Bytes data);
  [[nodiscard]] std::uint64_t value() const;

 private:
  std::unique_ptr<XXH3_state_s, void (*)(XXH3_state_s*)> state_;
};

}  // namespace psidex::io
