#include "io/remote/signature.hpp"

#include <fmt/format.h>

#include <array>
#include <ctime>

#include "io/remote/libraries.hpp"
#include "io/remote/wire_text.hpp"

namespace psidex::io {
namespace {

std::string digest_in_hex(std::string_view digest) {
  std::string text;
  for (const std::uint8_t byte : as_bytes(digest)) text += fmt::format("{:02x}", byte);
  return text;
}

std::string amz_date(std::chrono::system_clock::time_point now) {
  const std::time_t seconds = std::chrono::system_clock::to_time_t(now);
  std::tm parts{};
  char text[32];
  return {text, std::strftime(text, sizeof(text), "%Y%m%dT%H%M%SZ", ::gmtime_r(&seconds, &parts))};
}

}  // namespace

std::string canonical_query(const UrlQuery& query) {
  std::string text;
  for (const auto& [name, value] : query) {
    text += fmt::format("{}{}={}", text.empty() ? "" : "&", name, percent_encoded(value));
  }
  return text;
}

void sign_request(HttpRequest& request, std::string_view path, std::string_view query,
                  const AwsCredentials& credentials, std::string_view region,
                  std::chrono::system_clock::time_point now) {
  const std::string date = amz_date(now);
  const std::string day = date.substr(0, date.find('T'));
  const std::string payload = digest_in_hex(sha256(request.body));
  HttpHeaders& headers = request.headers;
  headers["x-amz-date"] = date;
  headers["x-amz-content-sha256"] = payload;
  if (!credentials.session_token.empty())
    headers["x-amz-security-token"] = credentials.session_token;

  std::string lines;
  std::string names;
  for (const auto& [name, value] : headers) {
    lines += fmt::format("{}:{}\n", name, value);
    names += (names.empty() ? "" : ";") + name;
  }
  const std::string canonical =
      fmt::format("{}\n{}\n{}\n{}\n{}\n{}", request.method, path, query, lines, names, payload);
  const std::string scope = fmt::format("{}/{}/s3/aws4_request", day, region);
  const std::string message = fmt::format("AWS4-HMAC-SHA256\n{}\n{}\n{}", date, scope,
                                          digest_in_hex(sha256(as_bytes(canonical))));
  // Each digest is the key of the next, and the last is the signature.
  std::string digest = "AWS4" + credentials.secret_key;
  for (const std::string_view part :
       std::array<std::string_view, 5>{day, region, "s3", "aws4_request", message}) {
    digest = hmac_sha256(digest, part);
  }
  headers["authorization"] =
      fmt::format("AWS4-HMAC-SHA256 Credential={}/{},SignedHeaders={},Signature={}",
                  credentials.access_key, scope, names, digest_in_hex(digest));
}

}  // namespace psidex::io
