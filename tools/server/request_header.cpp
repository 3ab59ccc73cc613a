#include "tools/server/request_header.hpp"

#include "tools/server/guard.hpp"

namespace psidex::server {
namespace {

using boost::beast::iequals;
using HeaderField = boost::beast::http::field;

/// Beast takes a body in any coding but chunked for no body, and so for the next request.
void check_transfer_coding(const RequestParser& parser) {
  const auto& header = parser.get();
  const std::size_t fields = header.count(HeaderField::transfer_encoding);
  if (fields == 0) return;
  if (!parser.chunked() || header.version() < 11) {
    throw Refusal(400, "a body needs a Content-Length, or HTTP/1.1's Transfer-Encoding: chunked");
  }
  if (fields > 1 || !iequals(header[HeaderField::transfer_encoding], "chunked")) {
    throw Refusal(501, "the only Transfer-Encoding that this server reads is chunked");
  }
}

/// Takes the scheme and the authority off a target such as "http://localhost/health", and returns
/// the authority. Returns nothing for a target in any other form.
std::optional<std::string> take_authority(std::string& target) {
  const std::size_t colon = target.find("://");
  const std::string scheme = target.substr(0, colon);
  if (colon == std::string::npos || !(iequals(scheme, "http") || iequals(scheme, "https"))) {
    return std::nullopt;
  }
  target.erase(0, colon + 3);
  std::string authority = target.substr(0, target.find('/'));
  target = authority.size() < target.size() ? target.substr(authority.size()) : "/";
  return authority;
}

}  // namespace

void read_request_header(const RequestParser& parser, Request& request) {
  const auto& header = parser.get();
  const std::string target(header.target());
  request = {.method = std::string(header.method_string()),
             .path = target.substr(0, target.find('?')),
             .host = std::string(header[HeaderField::host]),
             .origin = std::string(header[HeaderField::origin]),
             .authorization = std::string(header[HeaderField::authorization])};
  check_transfer_coding(parser);

  const std::size_t hosts = header.count(HeaderField::host);
  if (hosts == 0 && header.version() < 11) {
    // HTTP/1.0 may leave the host out. No browser does, so the guard has nothing to fear.
    request.host = "localhost";
  } else if (hosts != 1 || !host_in(request.host)) {
    throw Refusal(400, "a request needs one Host header, with a host and perhaps a port");
  }
  if (std::optional<std::string> authority = take_authority(request.path)) {
    if (host_in(*authority).value_or("").empty()) {
      throw Refusal(400, "the request's URL has no valid host");
    }
    request.host = std::move(*authority);
  } else if (!request.path.starts_with('/') && request.path != "*") {
    throw Refusal(400, "the request's target is neither a path nor an HTTP URL");
  }
}

}  // namespace psidex::server
