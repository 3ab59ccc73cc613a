#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "io/remote/signature.hpp"
#include "io/remote/url.hpp"

namespace psidex::io {

/// Where the requests for a URL go.
struct BucketAddress {
  /// Such as "https://", and the host with any port.
  std::string scheme;
  std::string host;
  /// The path of the bucket itself, percent-encoded. It ends in a slash.
  std::string root;
  /// What precedes each key in the bucket, not encoded. It is empty, or ends in a slash.
  std::string prefix = {};
  /// Empty unless the URL starts with s3://.
  std::string region = {};
};

/// `endpoint` matters only for s3://. Throws a UsageError for a malformed URL.
[[nodiscard]] BucketAddress address_of_bucket(std::string_view url, const AwsEndpoint& endpoint);

struct BucketRequest {
  std::string_view method;
  /// Relative to the URL. If it is empty, the request is for the whole bucket.
  std::string_view key;
  UrlQuery query = {};
  HttpHeaders headers = {};
  /// Must outlive the transfer.
  Bytes body = {};
};

struct ByteRange {
  std::uint64_t offset;
  std::uint64_t size;

  /// The value of a Range header. The range must not be empty.
  [[nodiscard]] std::string header() const;
};

/// Addresses, signs and sends the requests for the objects under a URL, and explains their
/// failures. Thread-safe. `stop` is polled while credentials are renewed.
class Bucket {
 public:
  /// Tells whether the bytes of a range are as they should be, on any thread.
  using RangeCheck = std::function<bool(Bytes)>;

  Bucket(std::string_view url, const StopCheck& stop);

  [[nodiscard]] const BucketAddress& address() const { return address_; }
  /// The URL of an object, as the user would spell it.
  [[nodiscard]] std::string url(std::string_view key) const;

  [[nodiscard]] std::unique_ptr<HttpTransfer> start(const BucketRequest& request,
                                                    const StopCheck& stop);
  /// Starts reading a range that is not empty. One that fails its `check` is read twice more.
  [[nodiscard]] std::unique_ptr<HttpTransfer> start_range(std::string_view key, ByteRange range,
                                                          const StopCheck& stop,
                                                          RangeCheck check = {});
  /// The bytes that start_range() gave, which are fewer at the object's end. Nothing if there is no
  /// such object.
  [[nodiscard]] std::optional<Bytes> range_in(const HttpResponse& response, std::string_view key,
                                              ByteRange range) const;

  /// Whether the answer says that the bucket lacks the object.
  [[nodiscard]] static bool is_missing(const HttpResponse& response);
  /// Throws an IoError that reads "cannot <action> <URL>: <cause>", unless the request succeeded.
  void require_success(const HttpResponse& response, std::string_view action,
                       std::string_view key) const;

 private:
  Bucket(std::string_view url, const AwsEndpoint& endpoint, const StopCheck& stop);

  [[nodiscard]] std::unique_ptr<HttpTransfer> send(const BucketRequest& asked, HttpRequest request,
                                                   const StopCheck& stop);
  [[nodiscard]] std::shared_ptr<const AwsCredentials> credentials() const;
  [[nodiscard]] std::pair<std::string, int> cause_of(const HttpResponse& response) const;

  std::string url_;
  BucketAddress address_;
  HttpSettings settings_;

  mutable std::mutex mutex_;
  std::shared_ptr<const AwsCredentials> credentials_;
  /// Keeps the connections open between requests.
  std::shared_ptr<HttpLoop> loop_;
};

}  // namespace psidex::io
