#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/file_system.hpp"

namespace psidex::io {

/// Whether `location` starts with s3://, http:// or https://. Loads no library.
[[nodiscard]] bool is_url(std::string_view location);

/// Called at least every 20 ms while a request waits or backs off. It stops the request by
/// throwing. May be empty.
using StopCheck = std::function<void()>;

struct ObjectInfo {
  /// Relative to the store's URL.
  std::string key;
  std::uint64_t size = 0;
  /// As the server spells it, quotes included. Empty if it sends none.
  std::string etag;
  /// By the server's clock, to the second.
  std::chrono::system_clock::time_point modified;
};

struct Object {
  std::vector<std::uint8_t> bytes;
  std::string etag;
};

/// When a write may go ahead. The default is always.
struct Precondition {
  /// Only if the key holds no object (If-None-Match: *).
  bool absent = false;
  /// Unless empty, only if the key holds an object with this ETag (If-Match).
  std::string etag;
};

/// The objects under a URL: s3://BUCKET/PREFIX, or http(s)://HOST/PATH, which can only be read. A
/// key is relative to the URL, has slashes between its parts, and is not percent-encoded.
///
/// Calls block, and are thread-safe. Time-outs, 5xx, throttling and cut bodies are tried again with
/// back-off. Other failures, and the last attempt's, throw an IoError that names the object's URL
/// and the cause, and never a secret. Its code is EACCES if the store refuses the credentials, and
/// ENOENT for a missing bucket or upload.
class ObjectStore {
 public:
  virtual ~ObjectStore() = default;

  /// The URL of an object, or with an empty key that of the store, for messages.
  [[nodiscard]] virtual std::string url(std::string_view key) const = 0;

  /// Empty if there is no such object.
  [[nodiscard]] virtual std::optional<Object> get(std::string_view key) = 0;
  /// Returns less than out.size() only at the object's end, and nothing if there is no such object.
  [[nodiscard]] virtual std::optional<std::size_t> read_at(std::string_view key,
                                                           std::uint64_t offset,
                                                           MutableBytes out) = 0;
  [[nodiscard]] virtual std::optional<ObjectInfo> head(std::string_view key) = 0;
  /// The objects at any depth whose keys start with `prefix`, sorted by key.
  [[nodiscard]] virtual std::vector<ObjectInfo> list(std::string_view prefix) = 0;

  /// Returns the new ETag, or nothing if the precondition fails. It also fails if an attempt whose
  /// answer was lost has written the object, so a caller that cares reads the object back.
  virtual std::optional<std::string> put(std::string_view key, Bytes data,
                                         const Precondition& precondition = {}) = 0;
  /// Has the server copy an object of at most 5 GiB from `source`, which is s3://BUCKET/KEY.
  virtual void copy(std::string_view key, std::string_view source) = 0;
  /// Does nothing if there is no such object.
  virtual void remove(std::string_view key) = 0;

  /// Starts a multipart upload, and returns its id.
  [[nodiscard]] virtual std::string create_upload(std::string_view key) = 0;
  /// Parts are numbered from 1 to 10,000, and all but the last have at least 5 MiB. Returns the
  /// part's ETag.
  [[nodiscard]] virtual std::string put_part(std::string_view key, std::string_view upload,
                                             unsigned number, Bytes data) = 0;
  /// Like put_part(), with a range of `source` as for copy().
  [[nodiscard]] virtual std::string copy_part(std::string_view key, std::string_view upload,
                                              unsigned number, std::string_view source,
                                              std::uint64_t offset, std::uint64_t size) = 0;
  /// `etags` are those of parts 1, 2 and so on.
  virtual void complete_upload(std::string_view key, std::string_view upload,
                               const std::vector<std::string>& etags) = 0;
  /// Does nothing if there is no such upload.
  virtual void abort_upload(std::string_view key, std::string_view upload) = 0;
};

/// Loads libcurl, and for s3:// finds the credentials, region and endpoint. Sends no request.
/// Throws UsageError for a malformed URL or AWS configuration. Every call of the store polls
/// `stop`, on the caller's thread.
[[nodiscard]] std::unique_ptr<ObjectStore> open_object_store(std::string_view url,
                                                             StopCheck stop = {});

}  // namespace psidex::io
