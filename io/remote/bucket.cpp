#include "io/remote/bucket.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>

#include "io/remote/wire_text.hpp"
#include "io/text.hpp"

namespace psidex::io {
namespace {

constexpr unsigned kAttemptsAtDamagedRange = 3;

std::string with_final_slash(std::string_view path) {
  path = path.substr(0, path.find_last_not_of('/') + 1);
  return path.empty() ? std::string() : std::string(path) + '/';
}

/// `what` names the URL in messages, which must not quote one that holds a secret.
BucketAddress web_address(std::string_view url, std::string_view what) {
  if (!is_url(url) || is_s3_url(url)) {
    throw UsageError(fmt::format("{} must start with http:// or https://", what));
  }
  const std::string_view scheme = url.substr(0, url.find('/') + 2);
  const std::string_view rest = url.substr(scheme.size());
  const std::string_view host = rest.substr(0, rest.find('/'));
  if (host.empty() || percent_encoded(host, ":[]") != host ||
      rest.find_first_of("?#") != std::string_view::npos) {
    throw UsageError(
        fmt::format("{} must have a host, and no user, password, query or fragment", what));
  }
  // The path is a URL's already, so only what no URL may hold is encoded.
  const std::string path = percent_encoded(rest.substr(host.size()), "%/!$&'()*+,;=:@");
  return {std::string(scheme), std::string(host), path.ends_with('/') ? path : path + '/'};
}

/// A word of the server's, or nothing if it is not one. No more of an error is ever quoted, since
/// S3 repeats the request there, with its session token.
std::string quotable(std::string word) {
  return word.size() <= 64 && percent_encoded(word, ":[]") == word ? std::move(word) : "";
}

std::string error_code(const HttpResponse& response) {
  // CompleteMultipartUpload reports its errors under status 200.
  const std::string_view body = as_text(response.body).substr(0, 4096);
  return body.find("<Error") == std::string_view::npos ? "" : quotable(xml_text(body, "Code"));
}

bool is_transient_failure(const HttpResponse& response) {
  const unsigned status = response.status;
  if (status == 408 || status == 429 || (status >= 500 && status != 501)) return true;
  const std::string code = error_code(response);
  return code == "RequestTimeout" || code == "InternalError" || code == "SlowDown" ||
         code == "ConditionalRequestConflict" || code == "XAmzContentSHA256Mismatch";
}

/// What Content-Range says of an answer.
std::optional<ByteRange> content_range(const HttpResponse& response) {
  const std::string text = response.header("content-range");
  const auto first = leading_number(std::string_view(text).substr(text.find(' ') + 1));
  const auto last = leading_number(std::string_view(text).substr(text.find('-') + 1));
  if (!first || !last || *last < *first) return std::nullopt;
  return ByteRange{*first, *last - *first + 1};
}

}  // namespace

std::string ByteRange::header() const {
  return fmt::format("bytes={}-{}", offset, offset + size - 1);
}

BucketAddress address_of_bucket(std::string_view url, const AwsEndpoint& endpoint) {
  if (!is_s3_url(url)) return web_address(url, "the URL of an index");
  const std::string_view rest = url.substr(kS3Scheme.size());
  const std::string name(rest.substr(0, rest.find('/')));
  if (name.empty() || percent_encoded(name) != name) {
    throw UsageError("an s3:// URL must go on with a bucket's name, as in s3://BUCKET/PREFIX");
  }
  BucketAddress address = web_address(
      !endpoint.url.empty() ? endpoint.url
                            : fmt::format("https://s3.{}.amazonaws.com{}", endpoint.region,
                                          endpoint.region.starts_with("cn-") ? ".cn" : ""),
      "the S3 endpoint");
  // AWS's certificates cover only one label before the endpoint's name.
  const bool is_label = name.find_first_of("._~") == std::string::npos && ascii_lower(name) == name;
  if (endpoint.addressing_style == "virtual" ||
      (endpoint.addressing_style != "path" && endpoint.url.empty() && is_label)) {
    address.host = name + '.' + address.host;
  } else {
    address.root += name + '/';
  }
  address.prefix = with_final_slash(rest.substr(std::min(name.size() + 1, rest.size())));
  address.region = endpoint.region;
  return address;
}

Bucket::Bucket(std::string_view url, const StopCheck& stop)
    : Bucket(url, is_s3_url(url) ? find_aws_endpoint() : AwsEndpoint{}, stop) {}

Bucket::Bucket(std::string_view url, const AwsEndpoint& endpoint, const StopCheck& stop)
    : url_(with_final_slash(url)),
      address_(address_of_bucket(url, endpoint)),
      settings_(endpoint.ca_bundle),
      credentials_(std::make_shared<AwsCredentials>(
          is_s3_url(url) ? find_aws_credentials(stop)
                         : AwsCredentials{.origin = "only s3:// URLs take any"})),
      loop_(http_loop()) {}

std::string Bucket::url(std::string_view key) const {
  return key.empty() ? url_.substr(0, url_.size() - 1) : url_ + std::string(key);
}

std::shared_ptr<const AwsCredentials> Bucket::credentials() const {
  const std::lock_guard lock(mutex_);
  return credentials_;
}

std::unique_ptr<HttpTransfer> Bucket::send(const BucketRequest& asked, HttpRequest request,
                                           const StopCheck& stop) {
  std::shared_ptr<const AwsCredentials> key = credentials();
  if (std::chrono::system_clock::now() >= key->stale) {
    key = std::make_shared<AwsCredentials>(find_aws_credentials(stop));
    const std::lock_guard lock(mutex_);
    credentials_ = key;
  }
  std::string path = address_.root;
  if (!asked.key.empty()) {
    path += percent_encoded(address_.prefix + std::string(asked.key), "/");
  } else if (path.size() > 1) {
    path.pop_back();
  }
  const std::string query = canonical_query(asked.query);
  request.method = asked.method;
  request.url = address_.scheme + address_.host + path + (query.empty() ? "" : "?") + query;
  request.headers = asked.headers;
  request.headers["host"] = address_.host;
  request.body = asked.body;
  if (!key->access_key.empty()) {
    sign_request(request, path, query, *key, address_.region, std::chrono::system_clock::now());
  }
  const std::shared_ptr<HttpLoop> loop = http_loop();
  {
    const std::lock_guard lock(mutex_);
    loop_ = loop;
  }
  return std::make_unique<HttpTransfer>(loop, std::move(request));
}

std::unique_ptr<HttpTransfer> Bucket::start(const BucketRequest& request, const StopCheck& stop) {
  const auto is_transient = [reads = request.method == "GET"](const HttpResponse& response) {
    return !(reads && response.status == 200) && is_transient_failure(response);
  };
  return send(request, {.settings = settings_, .is_transient = is_transient}, stop);
}

std::unique_ptr<HttpTransfer> Bucket::start_range(std::string_view key, ByteRange range,
                                                  const StopCheck& stop, RangeCheck check) {
  const auto is_transient = [is_sound = std::move(check)](const HttpResponse& response) {
    if (response.status != 206) return response.status != 200 && is_transient_failure(response);
    if (response.is_too_long) return false;
    // Without a Content-Length, a cut body looks whole to libcurl.
    const std::optional<ByteRange> sent = content_range(response);
    return (sent && sent->size > response.body.size()) ||
           (is_sound && response.attempts < kAttemptsAtDamagedRange && !is_sound(response.body));
  };
  return send({"GET", key, {}, {{"range", range.header()}}},
              {.settings = settings_, .most_bytes = range.size, .is_transient = is_transient},
              stop);
}

std::optional<Bytes> Bucket::range_in(const HttpResponse& response, std::string_view key,
                                      ByteRange range) const {
  if (is_missing(response)) return std::nullopt;
  if (response.status == 416) return Bytes();
  if (response.status != 200 && response.status != 206) require_success(response, "read", key);
  const std::optional<ByteRange> sent =
      response.status == 206 ? content_range(response) : ByteRange{0, response.body.size()};
  if (response.is_too_long || !sent || sent->offset != range.offset) {
    throw IoError(fmt::format("cannot read {}: the server ignores Range requests, without which "
                              "an index cannot be searched in place",
                              url(key)),
                  ENOTSUP);
  }
  if (sent->size != response.body.size()) {
    throw IoError(fmt::format("cannot read {}: the answer was cut short", url(key)), ECONNRESET);
  }
  return Bytes(response.body);
}

bool Bucket::is_missing(const HttpResponse& response) {
  return (response.status == 404 || response.status == 410) &&
         error_code(response) != "NoSuchBucket";
}

std::pair<std::string, int> Bucket::cause_of(const HttpResponse& response) const {
  const unsigned status = response.status;
  if (status == 0) return {fmt::format("{} ({})", response.failure, address_.host), response.code};
  if (status / 100 == 2 && response.is_too_long) return {"the object is too large", EFBIG};

  const std::string code = error_code(response);
  const std::string answer = fmt::format("HTTP {}{}{}", status, code.empty() ? "" : " ", code);
  std::string region = quotable(response.header("x-amz-bucket-region"));
  if (region.empty()) region = quotable(xml_text(as_text(response.body), "Region"));
  if ((status == 400 || status / 100 == 3) && !address_.region.empty() && !region.empty() &&
      region != address_.region) {
    return {fmt::format("the bucket is in the region {0}, not {1}; set AWS_REGION={0}", region,
                        address_.region),
            EINVAL};
  }
  if (status / 100 == 3) {
    const std::string location = response.header("location");
    const std::size_t begin = is_url(location) ? location.find('/') + 2 : location.size();
    const std::string host = quotable(location.substr(begin, location.find('/', begin) - begin));
    return {fmt::format("the server redirects{}{} ({}), and psidex follows no redirect",
                        host.empty() ? "" : " to ", host, answer),
            EPROTO};
  }
  if (code == "NoSuchBucket") return {"there is no such bucket", ENOENT};
  if (status == 429 || code == "SlowDown")
    return {"the server throttles requests: " + answer, EBUSY};

  static constexpr std::pair<std::string_view, std::string_view> kRefusals[] = {
      {"InvalidAccessKeyId", "the access key from {} is unknown to the store"},
      {"SignatureDoesNotMatch", "the secret key from {} is wrong"},
      {"InvalidToken", "the session token from {} is wrong"},
      {"ExpiredToken", "the session token from {} has expired"},
      {"RequestTimeTooSkewed", "this machine's clock is wrong"}};
  const std::shared_ptr<const AwsCredentials> key = credentials();
  for (const auto& [known, text] : kRefusals) {
    if (code != known) continue;
    return {fmt::format("{} ({})", fmt::format(fmt::runtime(text), key->origin), answer), EACCES};
  }
  if (status != 401 && status != 403)
    return {"the server answers " + answer, status == 404 ? ENOENT : EIO};
  // S3 tells that an object is missing only to those who may list the bucket.
  return {fmt::format("access is denied, or there is no such object ({}); {}{}", answer,
                      key->access_key.empty() ? "no credentials were sent: " : "the key is from ",
                      key->origin),
          EACCES};
}

void Bucket::require_success(const HttpResponse& response, std::string_view action,
                             std::string_view key) const {
  const bool has_succeeded = response.status / 100 == 2 && !response.is_too_long &&
                             (action == "read" || error_code(response).empty());
  if (has_succeeded) return;
  const auto [cause, code] = cause_of(response);
  const std::string attempts =
      response.attempts > 1 ? fmt::format(", after {} attempts", response.attempts) : "";
  throw IoError(fmt::format("cannot {} {}: {}{}", action, url(key), cause, attempts), code);
}

}  // namespace psidex::io
