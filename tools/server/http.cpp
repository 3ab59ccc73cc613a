#include "tools/server/http.hpp"

#include <fmt/chrono.h>
#include <fmt/format.h>
#include <poll.h>

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/thread_pool.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/write.hpp>
#include <set>
#include <sstream>
#include <thread>

#include "tools/server/request_header.hpp"
#include "tools/units.hpp"

namespace psidex::server {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using asio::ip::tcp;
using boost::system::error_code;
using HttpClock = std::chrono::steady_clock;
using std::chrono::seconds;

constexpr std::uint32_t kMaxHeaderBytes = 16 << 10;
/// Further connections get a 503. Beyond 1.5 times this number they are closed without a response.
constexpr std::size_t kMaxConnections = 512;
constexpr std::size_t kQueuedPerWorker = 16;
/// A body up to this size does not count against kMaxHeldBytes, so that large bodies cannot starve
/// small ones.
constexpr std::size_t kSmallBodyBytes = 16 << 10;
/// The status in the metrics of a query whose client has left, as in nginx's logs. It is never
/// sent.
constexpr unsigned kClientLeft = 499;
constexpr seconds kIdleTime{60};
/// How long queries may go on after a signal, and how long a closing connection is drained.
constexpr seconds kGraceTime{1};
/// The process exits this long after a signal, even if a worker is stuck in a query.
constexpr std::chrono::milliseconds kExitTime{1600};
/// The least time between two probes of one client.
constexpr std::chrono::milliseconds kProbeInterval{250};

asio::ip::address address_of(const std::string& host) {
  error_code error;
  auto address = asio::ip::make_address(host == "localhost" ? "127.0.0.1" : host, error);
  if (error) {
    throw UsageError(fmt::format("--host takes an IP address such as 0.0.0.0, not '{}'", host));
  }
  return address;
}

class Connection;

/// The state that all connections share. Only the event loop's thread changes it.
struct ServerState {
  const Listening& listening;
  Handler& handler;
  std::set<Connection*> connections = {};
  std::size_t queries = 0;
  std::size_t held_bytes = 0;
  bool closing = false;
  asio::io_context event_loop{1};
  asio::thread_pool workers{listening.threads};
};

/// One client's connection. It lives while a pending operation or a worker holds a pointer to it.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(ServerState& server, tcp::socket socket)
      : server_(server), socket_(std::move(socket)) {
    error_code ignored;
    socket_.set_option(tcp::no_delay(true), ignored);
    server_.connections.insert(this);
  }
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection() {
    server_.held_bytes -= held_bytes_;
    server_.connections.erase(this);
  }

  void await_request() {
    request_ = {};
    parser_.emplace().header_limit(kMaxHeaderBytes);
    parser_->body_limit(UINT64_MAX);
    enter(State::kIdle, kIdleTime);
    read_header({});
  }

  /// Enforces the time limit of the current state, and stops a query whose client has left. A
  /// server that is closing waits for no further request.
  void expire(HttpClock::time_point now, bool grace_is_over) {
    if (state_ == State::kAnswering) {
      if (client_has_left(now)) {
        abandon_query(kClientLeft, kCancelledMessage);
      } else if (now >= deadline_ || grace_is_over) {
        abandon_query(503, grace_is_over ? kCancelledMessage : kTimedOutMessage);
      }
    } else if (state_ == State::kReading && now >= deadline_ && !server_.closing) {
      error_code ignored;
      socket_.cancel(ignored);
    } else if (now >= deadline_ ||
               (server_.closing && (state_ != State::kSending || grace_is_over))) {
      close();
    }
  }

 private:
  enum class State : std::uint8_t { kIdle, kReading, kAnswering, kSending, kDraining };
  using Step = void (Connection::*)(error_code);

  /// A completion handler that calls a member. With a single handler type, Asio's and Beast's
  /// templates are instantiated only once.
  struct Then {
    std::shared_ptr<Connection> self;
    Step step;

    void operator()(error_code error, std::size_t /*bytes*/) const { (*self.*step)(error); }
  };
  Then then(Step step) { return {shared_from_this(), step}; }

  void enter(State state, HttpClock::duration allowed) {
    state_ = state;
    deadline_ = HttpClock::now() + allowed;
  }

  /// Replaces this connection's share of kMaxHeldBytes by `bytes`. Returns false if there is no
  /// room.
  bool hold(std::size_t bytes) {
    server_.held_bytes -= std::exchange(held_bytes_, 0);
    if (bytes <= kSmallBodyBytes) return true;
    if (server_.held_bytes + bytes > kMaxHeldBytes) return false;
    server_.held_bytes += held_bytes_ = bytes;
    return true;
  }

  /// Passes over empty lines, which may precede a request (RFC 9112 §2.2) but which Beast refuses.
  void read_header(error_code error) {
    if (error) return;
    const std::string_view bytes(static_cast<const char*>(buffer_.data().data()), buffer_.size());
    buffer_.consume(bytes.find_first_not_of("\r\n"));
    if (buffer_.size() == 0) {
      constexpr std::size_t kFirstReadBytes = 1024;
      return socket_.async_read_some(buffer_.prepare(kFirstReadBytes),
                                     [self = shared_from_this()](error_code end, std::size_t size) {
                                       self->buffer_.commit(size);
                                       self->read_header(end);
                                     });
    }
    start_ = HttpClock::now();
    enter(State::kReading, server_.listening.timeout);
    http::async_read_header(socket_, buffer_, *parser_, then(&Connection::screen));
  }

  void screen(error_code error) {
    if (error) return refuse_unread(error);
    try {
      read_request_header(*parser_, request_);
    } catch (const Refusal& refusal) {
      last_request_ = true;
      return send(server_.handler.refuse(refusal));
    }
    if (server_.connections.size() > kMaxConnections) {
      return refuse(503, fmt::format("more than {} connections are open", kMaxConnections));
    }
    if (auto response =
            server_.handler.screen(request_, {server_.connections.size(), server_.queries})) {
      return send(std::move(*response));
    }
    const std::uint64_t length =
        parser_->is_done() ? 0 : parser_->content_length().value_or(kMaxRequestBytes);
    if (length > kMaxRequestBytes) return refuse_unread(http::error::body_limit);
    if (!hold(length)) return refuse(503, "too many large requests are under way");
    parser_->body_limit(kMaxRequestBytes);
    if (length == 0 || version() < 11 ||
        !boost::beast::iequals(parser_->get()[http::field::expect], "100-continue")) {
      return read_body({});
    }
    header_ = "HTTP/1.1 100 Continue\r\n\r\n";
    write(&Connection::read_body);
  }

  void read_body(error_code error) {
    if (error) return;
    if (parser_->is_done()) return answer({});
    http::async_read(socket_, buffer_, *parser_, then(&Connection::answer));
  }

  void answer(error_code error) {
    if (error) return refuse_unread(error);
    if (server_.queries >= server_.listening.threads * (1 + kQueuedPerWorker)) {
      return refuse(503, fmt::format("{} queries are running or waiting", server_.queries));
    }
    ++server_.queries;
    Request request = request_;
    request.body = std::exchange(parser_->get().body(), {});
    enter(State::kAnswering, server_.listening.timeout);
    asio::post(server_.workers, [self = shared_from_this(), request = std::move(request),
                                 stop = Stop{&cancel_, deadline_}]() mutable {
      Response response = self->server_.handler.answer(request, stop);
      // The connection is handed back, since only the event loop may destroy it.
      asio::io_context& event_loop = self->server_.event_loop;
      asio::post(event_loop, [own = std::move(self), response = std::move(response)]() mutable {
        own->send_answer(std::move(response));
      });
    });
  }

  /// A client that has left looks like one that has only shut down its sending side, until it is
  /// sent something: then its system resets the connection. So a client that has stopped sending is
  /// probed with the bytes that start every response, one at a time and at doubling intervals.
  bool client_has_left(HttpClock::time_point now) {
    const auto has = [&](int events) {
      pollfd socket{socket_.native_handle(), POLLRDHUP, 0};
      return ::poll(&socket, 1, 0) > 0 && (socket.revents & events) != 0;
    };
    const std::string_view start = version() < 11 ? "HTTP/1.0 " : "HTTP/1.1 ";
    if (probes_ < start.size() && now >= next_probe_ && has(POLLRDHUP) &&
        ::send(socket_.native_handle(), &start[probes_], 1, MSG_DONTWAIT | MSG_NOSIGNAL) == 1) {
      next_probe_ = now + kProbeInterval * (1 << probes_++);
    }
    return has(POLLERR | POLLHUP);
  }

  /// Cancels the query and responds at once, however long its worker takes to stop.
  void abandon_query(unsigned status, const std::string& message) {
    cancel_ = last_request_ = true;
    refuse(status, message);
  }

  void send_answer(Response response) {
    --server_.queries;
    if (cancel_) return;
    if (!hold(response.body.size()))
      return refuse(503, "too many large answers await their clients");
    send(std::move(response));
  }

  void refuse_unread(error_code error) {
    if (error == http::error::body_limit) {
      refuse(413, "a request may have at most " + cli::format_size(kMaxRequestBytes));
    } else if (error == http::error::header_limit || error == http::error::buffer_overflow) {
      refuse(431, "a request's header may have at most " + cli::format_size(kMaxHeaderBytes));
    } else if (error == asio::error::operation_aborted && socket_.is_open()) {
      refuse(408, "the request took too long to arrive");
    } else if (error.category() == make_error_code(http::error::bad_method).category() &&
               error != http::error::end_of_stream) {
      refuse(400, "this is not HTTP: " + error.message());
    }
  }

  void refuse(unsigned status, const std::string& message) {
    send(server_.handler.refuse({status, message}));
  }

  /// The response's version: 10 for HTTP/1.0, or 11.
  [[nodiscard]] unsigned version() const {
    return parser_->is_header_done() ? parser_->get().version() : 11;
  }

  void send(Response response) {
    const std::chrono::duration<double> taken = HttpClock::now() - start_;
    server_.handler.record(request_, response.status, taken.count());
    if (response.status == kClientLeft) {
      enter(State::kDraining, {});
      return close();
    }
    last_request_ = last_request_ || !parser_->is_done() || !parser_->keep_alive() ||
                    server_.closing || server_.connections.size() > kMaxConnections;
    http::response<http::string_body> message(static_cast<http::status>(response.status),
                                              version());
    message.set(http::field::date,
                fmt::format("{:%a, %d %b %Y %H:%M:%S} GMT", fmt::gmtime(std::time(nullptr))));
    message.set(http::field::content_type, std::string(response.type));
    for (const auto& [name, value] : response.headers) {
      message.set(std::string(name), std::string(value));
    }
    message.content_length(response.body.size());
    message.keep_alive(!last_request_);
    std::ostringstream header;
    header << message.base();
    header_ = header.str().substr(std::exchange(probes_, 0));
    if (request_.method != "HEAD") body_ = std::move(response.body);
    enter(State::kSending, server_.listening.timeout);
    write(&Connection::sent);
  }

  void write(Step next) {
    asio::async_write(socket_, std::array{asio::buffer(header_), asio::buffer(body_)}, then(next));
  }

  void sent(error_code error) {
    std::string().swap(body_);
    // An abandoned query keeps its request, and so its share, until the connection is destroyed.
    if (!cancel_) hold(0);
    if (error || server_.closing) return close();
    if (!last_request_) return await_request();
    // Closing a socket that has unread bytes resets the connection, and the client might lose the
    // response.
    socket_.shutdown(tcp::socket::shutdown_send, error);
    enter(State::kDraining, kGraceTime);
    buffer_.clear();
    drain(error);
  }

  void drain(error_code error) {
    if (!error) socket_.async_read_some(buffer_.prepare(kSmallBodyBytes), then(&Connection::drain));
  }

  void close() {
    error_code ignored;
    socket_.close(ignored);
  }

  ServerState& server_;
  tcp::socket socket_;
  boost::beast::flat_buffer buffer_{2 * kMaxHeaderBytes};
  std::optional<RequestParser> parser_;
  Request request_;     ///< The body is left out.
  std::string header_;  ///< The response being sent is `header_` and then `body_`.
  std::string body_;
  State state_ = State::kIdle;
  HttpClock::time_point start_;
  HttpClock::time_point deadline_;
  HttpClock::time_point next_probe_;
  std::size_t probes_ = 0;  ///< The bytes of the coming response that client_has_left() has sent.
  std::size_t held_bytes_ = 0;
  bool last_request_ = false;         ///< Whether the connection closes after the response.
  std::atomic<bool> cancel_ = false;  ///< The only member that a worker reads.
};

/// Accepts connections, checks their time limits ten times a second, and handles signals.
class Listener {
 public:
  explicit Listener(ServerState& server) : server_(server) {
    const tcp::endpoint endpoint(address_of(server.listening.host), server.listening.port);
    try {
      acceptor_ = tcp::acceptor(server.event_loop, endpoint);
    } catch (const boost::system::system_error& error) {
      throw IoError(fmt::format("cannot listen on {}: {}; choose another --port or --host",
                                url_of(endpoint), error.code().message()),
                    error.code().value());
    }
    signals_.async_wait([this](error_code, int) {
      std::thread([] {
        std::this_thread::sleep_for(kExitTime);
        std::_Exit(0);
      }).detach();
      server_.closing = true;
      end_of_grace_ = HttpClock::now() + kGraceTime;
      acceptor_.close();
      ticks_.cancel();
    });
    tick();
  }

  [[nodiscard]] std::string url() const { return url_of(acceptor_.local_endpoint()); }

 private:
  static std::string url_of(const tcp::endpoint& endpoint) {
    const std::string host = endpoint.address().to_string();
    return fmt::format("http://{}:{}/", endpoint.address().is_v6() ? '[' + host + ']' : host,
                       endpoint.port());
  }

  void accept() {
    accepting_ = true;
    acceptor_.async_accept([this](error_code error, tcp::socket socket) {
      // After a failure, such as running out of descriptors, the next tick tries again.
      accepting_ = false;
      if (error || server_.closing) return;
      if (server_.connections.size() < kMaxConnections * 3 / 2) {
        std::make_shared<Connection>(server_, std::move(socket))->await_request();
      }
      accept();
    });
  }

  void tick() {
    constexpr int kTicksASecond = 10;
    const HttpClock::time_point now = HttpClock::now();
    for (Connection* connection : server_.connections) {
      connection->expire(now, server_.closing && now >= end_of_grace_);
    }
    if (server_.closing && server_.connections.empty()) return;
    if (!accepting_ && !server_.closing) accept();
    if (++tick_ % kTicksASecond == 0)
      asio::post(server_.workers, [&handler = server_.handler] { handler.maintain(); });
    ticks_.expires_after(std::chrono::milliseconds(1000 / kTicksASecond));
    ticks_.async_wait([this](error_code) { tick(); });
  }

  ServerState& server_;
  tcp::acceptor acceptor_{server_.event_loop};
  asio::signal_set signals_{server_.event_loop, SIGINT, SIGTERM};
  asio::steady_timer ticks_{server_.event_loop};
  HttpClock::time_point end_of_grace_;
  std::uint64_t tick_ = 0;
  bool accepting_ = false;
};

}  // namespace

bool is_loopback(const std::string& host) { return address_of(host).is_loopback(); }

void serve_http(const Listening& listening, Handler& handler,
                const std::function<void(const std::string&)>& ready) {
  ServerState server{listening, handler};
  Listener listener(server);
  ready(listener.url());
  server.event_loop.run();
  server.workers.join();
}

}  // namespace psidex::server
