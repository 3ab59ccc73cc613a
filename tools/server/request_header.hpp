#pragma once

#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>

#include "tools/server/http.hpp"

namespace psidex::server {

using RequestParser = boost::beast::http::request_parser<boost::beast::http::string_body>;

/// Fills in all of `request` but its body, from a parser that has read the header. Throws a Refusal
/// where the header breaks a rule of RFC 9112 that Beast leaves to its caller. The connection must
/// then be closed, since the start of the next request is unknown.
void read_request_header(const RequestParser& parser, Request& request);

}  // namespace psidex::server
