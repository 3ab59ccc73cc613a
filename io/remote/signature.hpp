#pragma once

#include <chrono>
#include <map>
#include <string>

#include "io/remote/aws_settings.hpp"
#include "io/remote/http.hpp"

// AWS's Signature Version 4, for S3. libcurl can sign too, but before release 8.14 it gets some
// payload hashes, paths and queries wrong.

namespace psidex::io {

/// The parameters of a URL's query, not encoded.
using UrlQuery = std::map<std::string, std::string>;

/// The query as it is both sent and signed, without the question mark.
[[nodiscard]] std::string canonical_query(const UrlQuery& query);

/// Signs the request's method, its body and all of its headers, of which `host` must be one, by
/// adding further headers. `path` and `query` are those of its URL.
void sign_request(HttpRequest& request, std::string_view path, std::string_view query,
                  const AwsCredentials& credentials, std::string_view region,
                  std::chrono::system_clock::time_point now);

}  // namespace psidex::io
