#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "io/remote/bucket.hpp"

namespace psidex::io {

struct ObjectInfo {
  /// Relative to the store's URL.
  std::string key;
  std::uint64_t size = 0;
  /// By the server's clock, to the second.
  std::chrono::system_clock::time_point modified;
};

struct Object {
  std::vector<std::uint8_t> bytes;
  /// As the server spells it, quotes included. Empty if it sends none.
  std::string etag;
};

/// S3's operations on the objects under s3://BUCKET/PREFIX. Under http(s)://HOST/PATH only get()
/// and read_at() work. A key is relative to the URL, and is not percent-encoded.
///
/// Calls block, and are thread-safe. Time-outs, 5xx, throttling and cut bodies are tried again with
/// back-off. Other failures, and the last attempt's, throw an IoError that names the object's URL
/// and the cause, and never a secret. Its code is EACCES if the store refuses the credentials, and
/// ENOENT for a missing bucket or upload.
class ObjectStore {
 public:
  /// Sends no request. Throws UsageError for a malformed URL or AWS configuration. Every call polls
  /// `stop`, on the caller's thread.
  ObjectStore(std::string_view location, StopCheck stop)
      : stop_(std::move(stop)), bucket_(location, stop_) {}

  /// The URL of an object, or with an empty key that of the store, for messages.
  [[nodiscard]] std::string url(std::string_view key) const { return bucket_.url(key); }

  // These three return nothing if there is no such object.
  [[nodiscard]] std::optional<Object> get(std::string_view key);
  /// Returns less than out.size() only at the object's end. `out` is not empty.
  [[nodiscard]] std::optional<std::size_t> read_at(std::string_view key, std::uint64_t offset,
                                                   MutableBytes out);
  [[nodiscard]] std::optional<std::uint64_t> size_of(std::string_view key);
  /// The objects whose keys start with `prefix`, and have no slash after it.
  [[nodiscard]] std::vector<ObjectInfo> list(std::string_view prefix);

  void put(std::string_view key, Bytes data);
  /// Writes only if get() would still return `expected`, and returns whether it did. The result is
  /// also false if an attempt whose answer was lost has written the object.
  [[nodiscard]] bool replace(std::string_view key, const std::optional<Object>& expected,
                             Bytes data);
  /// Has the server copy an object of at most 5 GiB from `source`, which is s3://BUCKET/KEY.
  void copy(std::string_view key, std::string_view source);
  /// Does nothing if there is no such object.
  void remove(std::string_view key);

  /// Starts a multipart upload, and returns its id.
  [[nodiscard]] std::string create_upload(std::string_view key);
  /// Parts are numbered from 1 to 10,000, and all but the last have at least 5 MiB. Returns the
  /// part's ETag.
  [[nodiscard]] std::string put_part(std::string_view key, const std::string& upload,
                                     std::uint64_t number, Bytes data);
  /// Like put_part(), with a range of `source` as for copy().
  [[nodiscard]] std::string copy_part(std::string_view key, const std::string& upload,
                                      std::uint64_t number, std::string_view source,
                                      ByteRange range);
  /// `etags` are those of parts 1, 2 and so on. The upload is also missing if an attempt whose
  /// answer was lost has completed it.
  void complete_upload(std::string_view key, const std::string& upload,
                       const std::vector<std::string>& etags);
  /// Does nothing if there is no such upload.
  void abort_upload(std::string_view key, const std::string& upload);

 private:
  HttpResponse call(const BucketRequest& request);
  /// Like call(), but throws unless the request succeeds.
  HttpResponse write(const BucketRequest& request);
  /// Returns the copy's ETag.
  std::string copy_on_server(BucketRequest request, std::string_view source);
  void remove_if_present(const BucketRequest& request);
  /// Throws an IoError unless the answer `is_valid`.
  void require_valid(bool is_valid, std::string_view action, std::string_view key) const;

  StopCheck stop_;
  Bucket bucket_;
};

}  // namespace psidex::io
