#include "io/part.hpp"

#include "io/checksum.hpp"

namespace psidex::io {

std::uint64_t page_checksum(PartIdentity identity, std::uint64_t page, Bytes payload) {
  const std::uint64_t place[] = {identity.shard_id, identity.kind, page};
  return checksum(payload, checksum({reinterpret_cast<const std::uint8_t*>(place), sizeof(place)}));
}

}  // namespace psidex::io
