#pragma once

#include <string>
#include <vector>

#include "tools/server/http.hpp"

namespace psidex::server {

/// The host in an authority such as "example.org.:80" or "[::1]:80", without the port and a final
/// dot. Returns nothing unless `authority` follows the grammar of a Host header (RFC 9110 §7.2).
[[nodiscard]] std::optional<std::string_view> host_in(std::string_view authority);

/// Access control. A check that fails throws a Refusal.
struct Guard {
  /// The bearer token, or empty if clients need none.
  std::string token;
  /// Whether the Host header must name loopback or one of `hosts`. Otherwise a web site could point
  /// a name of its own at this machine, and read the indexes through a visitor's browser.
  bool checks_host = true;
  std::vector<std::string> hosts;

  /// Checks the Host header. Every request needs this.
  void check_host(const Request& request) const;
  /// Checks that no other site's page sent the request. Only the page's own files do without this,
  /// so that behind a proxy the page loads and can show the refusal of its queries.
  void check_origin(const Request& request) const;
  /// Checks the token. Every request whose response reveals anything of the indexes needs this.
  void check_token(const Request& request) const;
};

}  // namespace psidex::server
