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

// HTTP within limits. One thread does all the waiting for clients, so that slow ones hold up
// nobody, and a pool of others answers. This header keeps Boost.Beast from its includers.

namespace psidex::server {

inline constexpr std::size_t kMaxRequestBytes = std::size_t{1} << 20;
/// All the requests and answers that wait for a client or a thread.
inline constexpr std::size_t kMaxHeldBytes = std::size_t{64} << 20;

/// Why a query was stopped, as its client is told with status 503.
inline constexpr const char* kTimedOutMessage =
    "the query took longer than this server's --timeout; narrow it, or try again later";
inline constexpr const char* kCancelledMessage =
    "the query was given up: its client has left, or the server is ending";

/// A header that was not sent is empty.
struct Request {
  std::string method;
  std::string path;  ///< Without a query string.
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

/// A request that is refused with this status.
class Refusal : public Error {
 public:
  Refusal(unsigned code, const std::string& message) : Error(message), status(code) {}

  unsigned status;
};

/// How busy the server is.
struct Load {
  std::size_t connections = 0;
  std::size_t queries = 0;  ///< Running or waiting.
};

/// What the server serves. No member may throw but for want of memory.
class Handler {
 public:
  virtual ~Handler() = default;

  /// Sees a request before its body is read, and may answer it if that takes no time.
  [[nodiscard]] virtual std::optional<Response> screen(const Request& request,
                                                       const Load& load) = 0;
  /// Answers the others, on many threads at once. `stop` tells when nobody waits any more.
  [[nodiscard]] virtual Response answer(const Request& request, const Stop& stop) = 0;
  [[nodiscard]] virtual Response refuse(const Refusal& refusal) = 0;
  /// Hears of every response.
  virtual void note(const Request& request, unsigned status, double seconds) = 0;
  /// Called about once a second, on one of the answering threads.
  virtual void tidy() = 0;
};

struct Listening {
  std::string host;  ///< An IP address, or localhost.
  std::uint16_t port;
  unsigned threads;
  /// For each of receiving a request, answering it, and sending the answer.
  std::chrono::milliseconds timeout;
};

/// Throws a UsageError if `host` is no address.
[[nodiscard]] bool is_loopback(const std::string& host);

/// Tells `ready` its URL, and serves until SIGINT or SIGTERM. Queries under way then get a second
/// to finish. If the process has not ended soon after that, it exits with 0 without any cleanup.
void serve_http(const Listening& listening, Handler& handler,
                const std::function<void(const std::string&)>& ready);

}  // namespace psidex::server
