#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "psidex/error.hpp"
#include "psidex/query.hpp"

// An HTTP server with limits on time and memory. One event loop does all network I/O, so that slow
// clients block nobody, and a pool of workers runs the queries. This header exposes no Boost type.

namespace psidex::server {

inline constexpr std::size_t kMaxRequestBytes = std::size_t{1} << 20;
/// The limit on the total size of the request and response bodies in memory.
inline constexpr std::size_t kMaxHeldBytes = std::size_t{64} << 20;

/// Why a query was stopped, as its client is told with status 503.
inline constexpr const char* kTimedOutMessage =
    "the query took longer than this server's --timeout; narrow it, or try again later";
inline constexpr const char* kCancelledMessage =
    "the query was given up: its client has left, or the server is ending";

/// A request, with the header fields that the server uses. A field that was not sent is empty.
struct Request {
  std::string method;
  std::string path;  ///< The query string is left out.
  std::string host;
  std::string origin;
  std::string authorization;
  std::string body;
};

struct Response {
  unsigned status = 200;
  std::string body;
  std::string_view type = "application/json";
  std::vector<std::pair<std::string_view, std::string_view>> headers = {};
};

/// Thrown to refuse a request with an HTTP status.
class Refusal : public Error {
 public:
  Refusal(unsigned code, const std::string& message) : Error(message), status(code) {}

  unsigned status;
};

/// How busy the server is.
struct Load {
  std::size_t connections = 0;
  std::size_t queries = 0;  ///< The queries that are running or queued.
};

/// The application behind the server. Its members may throw only std::bad_alloc.
class Handler {
 public:
  virtual ~Handler() = default;

  /// Called on the event loop before the body is read, so it must not block. Returns the response,
  /// or nothing to have answer() called with the whole request.
  [[nodiscard]] virtual std::optional<Response> screen(const Request& request,
                                                       const Load& load) = 0;
  /// Called on many workers at once. `stop` fires when the response is no longer wanted.
  [[nodiscard]] virtual Response answer(const Request& request, const Stop& stop) = 0;
  /// The response that reports an error.
  [[nodiscard]] virtual Response refuse(const Refusal& refusal) = 0;
  /// Called for every response, with the time since the request began.
  virtual void record(const Request& request, unsigned status, double seconds) = 0;
  /// Called about once a second, on a worker.
  virtual void maintain() = 0;
};

struct Listening {
  std::string host;  ///< An IP address, or localhost.
  std::uint16_t port;
  unsigned threads;
  /// Applies separately to receiving a request, running its query, and sending the response.
  std::chrono::milliseconds timeout;
};

/// Throws a UsageError if `host` is no address.
[[nodiscard]] bool is_loopback(const std::string& host);

/// Calls `ready` with the server's URL, and serves until SIGINT or SIGTERM. Queries under way then
/// get a second to finish. If the process has not ended soon after that, the process exits with 0
/// without any cleanup.
void serve_http(const Listening& listening, Handler& handler,
                const std::function<void(const std::string&)>& ready);

}  // namespace psidex::server
