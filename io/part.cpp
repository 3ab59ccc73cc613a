#include "io/part.hpp"

#include <array>

#include "io/checksum.hpp"

namespace psidex::io {

std::string_view role_name(Role role) {
  constexpr std::array<std::string_view, kRoles> kNames = {"count", "locate", "text", "documents"};
  return kNames.at(static_cast<std::size_t>(role));
}

std::uint64_t page_checksum(PartIdentity identity, std::uint64_t page, Bytes payload) {
  const std::uint64_t place[] = {identity.shard_id, static_cast<std::uint64_t>(identity.role),
                                 page};
  return checksum(payload, checksum({reinterpret_cast<const std::uint8_t*>(place), sizeof(place)}));
}

}  // namespace psidex::io
