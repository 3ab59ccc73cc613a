#pragma once

#include <optional>
#include <string_view>

namespace psidex::server {

/// The host in an authority such as "example.org.:80" or "[::1]:80", without the port and a final
/// dot. Returns nothing unless `authority` follows the grammar of a Host header (RFC 9110 §7.2).
[[nodiscard]] std::optional<std::string_view> host_in(std::string_view authority);

}  // namespace psidex::server
