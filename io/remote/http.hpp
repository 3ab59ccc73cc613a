#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "io/file_system.hpp"

// HTTP requests, hundreds at a time. One thread runs them all, with libcurl's multi interface, so
// the queries of a process share their connections. No redirect is followed.

namespace psidex::io {

/// Called at least every 20 ms while a request waits or backs off. It stops the request by
/// throwing. May be empty.
using StopCheck = std::function<void()>;

/// The names are in lower case.
using HttpHeaders = std::map<std::string, std::string, std::less<>>;

struct HttpResponse {
  /// 0 unless a whole answer came. `failure` then tells why, and `code` is the nearest errno.
  unsigned status = 0;
  std::string failure;
  int code = 0;
  HttpHeaders headers;
  std::vector<std::uint8_t> body;
  /// Whether the body was longer than the request allowed, and was dropped from there on.
  bool is_too_long = false;
  unsigned attempts = 0;
  /// When the request got its connection, if it had to wait for another request to free one.
  std::chrono::steady_clock::time_point admitted;
  std::chrono::steady_clock::time_point ended;

  /// Empty if there is no such header.
  [[nodiscard]] std::string header(std::string_view name) const {
    const auto found = headers.find(name);
    return found == headers.end() ? std::string() : found->second;
  }
};

/// Throws a UsageError if a variable is no positive number.
struct HttpSettings {
  /// `ca_bundle` is that of AWS's profile.
  explicit HttpSettings(const std::string& ca_bundle);

  /// $AWS_MAX_ATTEMPTS.
  unsigned attempts;
  /// $PSIDEX_HTTP_TIMEOUT: an attempt fails after this long without progress.
  std::chrono::duration<double> timeout;
  /// $AWS_CA_BUNDLE, `ca_bundle` or $SSL_CERT_FILE. If empty, the system's are trusted.
  std::string certificates;
};

struct HttpRequest {
  HttpSettings settings;
  std::string method = {};
  std::string url = {};
  HttpHeaders headers = {};
  /// Must outlive the transfer.
  Bytes body = {};
  std::uint64_t most_bytes = std::uint64_t{1} << 30;
  /// Whether a whole answer calls for another attempt. Runs on the transfers' thread.
  std::function<bool(const HttpResponse&)> is_transient = {};
};

/// The thread and its connections, which last as long as anything refers to them.
class HttpLoop;

/// That of this process. A forked child gets one of its own.
[[nodiscard]] std::shared_ptr<HttpLoop> http_loop();

/// A request under way, with its further attempts. Destroying it cancels it. Thread-safe.
class HttpTransfer {
 public:
  struct State;

  HttpTransfer(std::shared_ptr<HttpLoop> loop, HttpRequest request);
  HttpTransfer(const HttpTransfer&) = delete;
  HttpTransfer& operator=(const HttpTransfer&) = delete;
  ~HttpTransfer();

  /// Null while the transfer is under way.
  [[nodiscard]] const HttpResponse* response() const;
  /// Whether the transfer will never end, since it was under way in a parent process.
  [[nodiscard]] bool is_lost() const;
  /// The answer to the last attempt.
  HttpResponse& wait(const StopCheck& stop);

 private:
  std::shared_ptr<HttpLoop> loop_;
  std::shared_ptr<State> state_;
};

}  // namespace psidex::io
