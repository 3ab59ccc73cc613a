#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string_view>

#include "io/part.hpp"

// The parts that a shard may have. To add a part, add a value to Role and a row to kRoles. The file
// name, publishing, checksums, read counts and verification all follow from that row.

namespace psidex::core {

/// The values are stored in the manifest and never change.
enum class Role : std::uint8_t {
  kCount = 0,
  kLocate = 1,
  kText = 2,
  kDocuments = 3,
  kLcp = 4,
  kProvenance = 5,
  kSources = 6,  ///< This part belongs to the whole index, not to a shard.
  kTrie = 7,
  kFields = 8,
};

struct RoleSpec {
  Role role;
  /// The extension of the part's file.
  std::string_view name;
  io::PartUse use;
};

/// Indexed by Role. The text model counts as dense, since decoding one line touches most of it.
inline constexpr std::array kRoles = {
    RoleSpec{Role::kCount, "count", {&ReadCounts::count}},
    RoleSpec{Role::kLocate, "locate", {&ReadCounts::locate}},
    RoleSpec{Role::kText, "text", {.reads = &ReadCounts::text, .dense_resident = true}},
    RoleSpec{Role::kDocuments, "documents", {&ReadCounts::documents}},
    RoleSpec{Role::kLcp, "lcp", {&ReadCounts::lcp}},
    RoleSpec{Role::kProvenance, "provenance", {&ReadCounts::documents}},
    RoleSpec{Role::kSources, "sources", {&ReadCounts::documents}},
    RoleSpec{Role::kTrie, "trie", {&ReadCounts::count}},
    RoleSpec{Role::kFields, "fields", {&ReadCounts::documents}},
};

[[nodiscard]] constexpr const RoleSpec& spec_of(Role role) {
  return kRoles[static_cast<std::size_t>(role)];
}

[[nodiscard]] constexpr io::PartIdentity part_identity(std::uint64_t shard_id, Role role) {
  return {shard_id, static_cast<std::uint64_t>(role), spec_of(role).use};
}

/// The headers of the parts that a shard has.
using PartLayouts = std::map<Role, io::PartLayout>;

}  // namespace psidex::core
