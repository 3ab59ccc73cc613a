#include "tools/server/authority.hpp"

#include <algorithm>

namespace psidex::server {

std::optional<std::string_view> host_in(std::string_view authority) {
  const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
  std::string_view host = authority;
  if (const std::size_t colon = host.rfind(':'); colon != host.npos && !host.ends_with(']')) {
    if (!std::ranges::all_of(host.substr(colon + 1), is_digit)) return std::nullopt;
    host = host.substr(0, colon);
  }
  const bool is_ipv6 = host.starts_with('[') && host.ends_with(']');
  const auto is_allowed = [&](char c) {
    return is_digit(c) || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') ||
           std::string_view("-._~%!$&'()*+,;=").find(c) != host.npos || (is_ipv6 && c == ':');
  };
  if (!std::ranges::all_of(is_ipv6 ? host.substr(1, host.size() - 2) : host, is_allowed)) {
    return std::nullopt;
  }
  if (host.ends_with('.')) host.remove_suffix(1);
  return host;
}

}  // namespace psidex::server
