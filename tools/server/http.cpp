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
/// Those beyond it are refused, and beyond half as many again closed unanswered.
constexpr std::size_t kMaxConnections = 512;
constexpr std::size_t kWaitingForEachThread = 16;
/// This much is granted to every connection, so that large messages cannot starve small ones.
constexpr std::size_t kOwnBytes = 16 << 10;
/// The status under which nginx, too, counts a query whose client has left.
constexpr unsigned kClientLeft = 499;
constexpr seconds kIdleTime{60};
constexpr seconds kGraceTime{1};
/// From a signal until the process exits, even if a thread is stuck in a query.
constexpr std::chrono::milliseconds kExitTime{1600};
/// The least time between two probes of one client.
constexpr std::chrono::milliseconds kProbeInterval{250};

std::string http_date() {
  const std::time_t now = std::time(nullptr);
  std::tm parts{};
  ::gmtime_r(&now, &parts);
  return fmt::format("{:%a, %d %b %Y %H:%M:%S} GMT", parts);
}

asio::ip::address address_of(const std::string& host) {
  error_code error;
  auto address = asio::ip::make_address(host == "localhost" ? "127.0.0.1" : host, error);
  if (error) {
    throw UsageError(fmt::format("--host takes an IP address such as 0.0.0.0, not '{}'", host));
  }
  return address;
}

class Connection;

/// What the connections share. Only the waiting thread changes it.
struct Site {
  const Listening& listening;
  Handler& handler;
  std::set<Connection*> connections = {};
  std::size_t queries = 0;
  std::size_t held_bytes = 0;
  bool closing = false;
  asio::io_context waiter{1};
  asio::thread_pool pool{listening.threads};
};

class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(Site& site, tcp::socket socket) : site_(site), socket_(std::move(socket)) {
    error_code ignored;
    socket_.set_option(tcp::no_delay(true), ignored);
    site_.connections.insert(this);
  }
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection() {
    site_.held_bytes -= held_bytes_;
    site_.connections.erase(this);
  }

  void await_request() {
    request_ = {};
    parser_.emplace().header_limit(kMaxHeaderBytes);
    parser_->body_limit(UINT64_MAX);
    enter(State::kIdle, kIdleTime);
    read_header({});
  }

  /// Ends what has taken too long by `now`. A closing server waits for no further request.
  void expire(HttpClock::time_point now, bool out_of_grace) {
    if (state_ == State::kAnswering) {
      if (client_has_left(now)) {
        abandon_query(kClientLeft, kCancelledMessage);
      } else if (now >= deadline_ || out_of_grace) {
        abandon_query(503, out_of_grace ? kCancelledMessage : kTimedOutMessage);
      }
    } else if (state_ == State::kReading && now >= deadline_ && !site_.closing) {
      error_code ignored;
      socket_.cancel(ignored);
    } else if (now >= deadline_ || (site_.closing && (state_ != State::kSending || out_of_grace))) {
      close();
    }
  }

 private:
  enum class State : std::uint8_t { kIdle, kReading, kAnswering, kSending, kDraining };
  using Step = void (Connection::*)(error_code);

  /// A completion handler. All have one type, which keeps the compiler's work small.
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

  /// Makes `bytes` this connection's share of kMaxHeldBytes, if there is room.
  bool hold(std::size_t bytes) {
    site_.held_bytes -= std::exchange(held_bytes_, 0);
    if (bytes <= kOwnBytes) return true;
    if (site_.held_bytes + bytes > kMaxHeldBytes) return false;
    site_.held_bytes += held_bytes_ = bytes;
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
    enter(State::kReading, site_.listening.timeout);
    http::async_read_header(socket_, buffer_, *parser_, then(&Connection::screen));
  }

  void screen(error_code error) {
    if (error) return refuse_unread(error);
    try {
      read_request_header(*parser_, request_);
    } catch (const Refusal& refusal) {
      last_request_ = true;
      return send(site_.handler.refuse(refusal));
    }
    if (site_.connections.size() > kMaxConnections) {
      return refuse(503, fmt::format("more than {} connections are open", kMaxConnections));
    }
    if (auto response = site_.handler.screen(request_, {site_.connections.size(), site_.queries})) {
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
    if (site_.queries >= site_.listening.threads * (1 + kWaitingForEachThread)) {
      return refuse(503, fmt::format("{} queries are running or waiting", site_.queries));
    }
    ++site_.queries;
    Request request = request_;
    request.body = std::exchange(parser_->get().body(), {});
    enter(State::kAnswering, site_.listening.timeout);
    asio::post(site_.pool, [self = shared_from_this(), request = std::move(request),
                            stop = Stop{&cancel_, deadline_}]() mutable {
      Response response = self->site_.handler.answer(request, stop);
      // The connection is handed back, since only the waiting thread may destroy it.
      asio::io_context& waiter = self->site_.waiter;
      asio::post(waiter, [own = std::move(self), response = std::move(response)]() mutable {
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

  /// Cancels the query and responds at once, however long its thread takes to stop.
  void abandon_query(unsigned status, const std::string& message) {
    cancel_ = last_request_ = true;
    refuse(status, message);
  }

  void send_answer(Response response) {
    --site_.queries;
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
    send(site_.handler.refuse({status, message}));
  }

  /// The response's version: 10 for HTTP/1.0, or 11.
  [[nodiscard]] unsigned version() const {
    return parser_->is_header_done() ? parser_->get().version() : 11;
  }

  void send(Response response) {
    const std::chrono::duration<double> taken = HttpClock::now() - start_;
    site_.handler.note(request_, response.status, taken.count());
    if (response.status == kClientLeft) {
      enter(State::kDraining, {});
      return close();
    }
    last_request_ = last_request_ || !parser_->is_done() || !parser_->keep_alive() ||
                    site_.closing || site_.connections.size() > kMaxConnections;
    http::response<http::string_body> message(static_cast<http::status>(response.status),
                                              version());
    message.set(http::field::date, http_date());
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
    enter(State::kSending, site_.listening.timeout);
    write(&Connection::sent);
  }

  void write(Step next) {
    asio::async_write(socket_, std::array{asio::buffer(header_), asio::buffer(body_)}, then(next));
  }

  void sent(error_code error) {
    std::string().swap(body_);
    // An abandoned query keeps its request, and so its share, until the connection is destroyed.
    if (!cancel_) hold(0);
    if (error || site_.closing) return close();
    if (!last_request_) return await_request();
    // To close with bytes unread would reset the connection, and the client might lose the answer.
    socket_.shutdown(tcp::socket::shutdown_send, error);
    enter(State::kDraining, kGraceTime);
    buffer_.clear();
    drain(error);
  }

  void drain(error_code error) {
    if (!error) socket_.async_read_some(buffer_.prepare(kOwnBytes), then(&Connection::drain));
  }

  void close() {
    error_code ignored;
    socket_.close(ignored);
  }

  Site& site_;
  tcp::socket socket_;
  boost::beast::flat_buffer buffer_{2 * kMaxHeaderBytes};
  std::optional<RequestParser> parser_;
  Request request_;     ///< Without its body.
  std::string header_;  ///< With `body_`, what is being sent.
  std::string body_;
  State state_ = State::kIdle;
  HttpClock::time_point start_;
  HttpClock::time_point deadline_;
  HttpClock::time_point next_probe_;
  std::size_t probes_ = 0;  ///< The bytes of the coming response that client_has_left() has sent.
  std::size_t held_bytes_ = 0;
  bool last_request_ = false;         ///< Whether the connection closes after the response.
  std::atomic<bool> cancel_ = false;  ///< The only member that an answering thread reads.
};

class Listener {
 public:
  explicit Listener(Site& site) : site_(site) {
    const tcp::endpoint endpoint(address_of(site.listening.host), site.listening.port);
    try {
      acceptor_ = tcp::acceptor(site.waiter, endpoint);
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
      site_.closing = true;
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
      // After a failure, such as a want of descriptors, the next tick tries again.
      accepting_ = false;
      if (error || site_.closing) return;
      if (site_.connections.size() < kMaxConnections * 3 / 2) {
        std::make_shared<Connection>(site_, std::move(socket))->await_request();
      }
      accept();
    });
  }

  void tick() {
    constexpr int kTicksASecond = 10;
    const HttpClock::time_point now = HttpClock::now();
    for (Connection* connection : site_.connections) {
      connection->expire(now, site_.closing && now >= end_of_grace_);
    }
    if (site_.closing && site_.connections.empty()) return;
    if (!accepting_ && !site_.closing) accept();
    if (++tick_ % kTicksASecond == 0)
      asio::post(site_.pool, [&handler = site_.handler] { handler.tidy(); });
    ticks_.expires_after(std::chrono::milliseconds(1000 / kTicksASecond));
    ticks_.async_wait([this](error_code) { tick(); });
  }

  Site& site_;
  tcp::acceptor acceptor_{site_.waiter};
  asio::signal_set signals_{site_.waiter, SIGINT, SIGTERM};
  asio::steady_timer ticks_{site_.waiter};
  HttpClock::time_point end_of_grace_;
  std::uint64_t tick_ = 0;
  bool accepting_ = false;
};

}  // namespace

bool is_loopback(const std::string& host) { return address_of(host).is_loopback(); }

void serve_http(const Listening& listening, Handler& handler,
                const std::function<void(const std::string&)>& ready) {
  Site site{listening, handler};
  Listener listener(site);
  ready(listener.url());
  site.waiter.run();
  site.pool.join();
}

}  // namespace psidex::server
