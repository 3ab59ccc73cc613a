#include "tools/server/guard.hpp"

#include <arpa/inet.h>

#include <algorithm>

#include "io/text.hpp"

namespace psidex::server {
namespace {

/// The host as it is compared: in lower case, and without the port, which a tunnel or a proxy
/// changes.
std::string host_name(std::string_view authority) {
  return io::ascii_lower(host_in(authority).value_or(authority));
}

bool is_among(const std::vector<std::string>& hosts, std::string_view authority) {
  return std::ranges::count(hosts, host_name(authority), host_name) > 0;
}

bool names_loopback(const std::string& name) {
  in_addr address{};
  return name == "localhost" || name == "[::1]" ||
         (name.starts_with("127.") && ::inet_pton(AF_INET, name.c_str(), &address) == 1);
}

}  // namespace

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

void Guard::check_host(const Request& request) const {
  if (checks_host && !names_loopback(host_name(request.host)) && !is_among(hosts, request.host)) {
    throw Refusal(
        403,
        "the Host header names another machine; ask for localhost, or serve with --allow-host");
  }
}

void Guard::check_origin(const Request& request) const {
  if (request.origin.empty()) return;
  const std::string site = request.origin.substr(request.origin.rfind('/') + 1);
  if (io::ascii_lower(site) != io::ascii_lower(request.host) && !is_among(hosts, site)) {
    throw Refusal(
        403, "the request comes from another site's page; behind a proxy, serve with --allow-host");
  }
}

void Guard::check_token(const Request& request) const {
  if (token.empty()) return;
  constexpr std::string_view kScheme = "bearer ";
  const std::string_view header = request.authorization;
  const std::string_view given = io::ascii_lower(header.substr(0, kScheme.size())) == kScheme
                                     ? header.substr(kScheme.size())
                                     : "";
  // The comparison takes constant time, so that it does not reveal how much of a wrong token was
  // right.
  std::size_t difference = given.size() ^ token.size();
  for (std::size_t i = 0; i < given.size(); ++i) {
    difference |= static_cast<std::uint8_t>(given[i] ^ token[i % token.size()]);
  }
  if (difference != 0)
    throw Refusal(401, "this server needs its token, as 'Authorization: Bearer TOKEN'");
}

}  // namespace psidex::server
