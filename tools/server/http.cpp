#include "tools/server/http.hpp"

#include <fmt/format.h>
#include <poll.h>

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/thread_pool.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>
#include <set>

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
    if (buffer_.size() > 0) return read_header({});
    socket_.async_wait(tcp::socket::wait_read, then(&Connection::read_header));
  }

  /// Ends what has taken too long by `now`. A closing server waits for no further request.
  void expire(HttpClock::time_point now, bool out_of_grace) {
    if (state_ == State::kAnswering) {
      if (out_of_grace) cancel_ = true;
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

    void operator()(error_code error, std::size_t /*bytes*/ = 0) const { (*self.*step)(error); }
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

  void read_header(error_code error) {
    if (error) return;
    start_ = HttpClock::now();
    enter(State::kReading, site_.listening.timeout);
    http::async_read_header(socket_, buffer_, *parser_, then(&Connection::screen));
  }

  void screen(error_code error) {
    if (error) return refuse_unread(error);
    const auto& message = parser_->get();
    const auto field = [&](http::field name) { return std::string(message[name]); };
    const std::string target(message.target());
    request_ = {std::string(message.method_string()), target.substr(0, target.find('?')),
                field(http::field::host), field(http::field::origin),
                field(http::field::authorization)};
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
    if (!boost::beast::iequals(message[http::field::expect], "100-continue")) return read_body({});
    response_ = {http::status::continue_, 11};
    http::async_write(socket_, response_, then(&Connection::read_body));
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
    request_.body = std::exchange(parser_->get().body(), {});
    enter(State::kAnswering, site_.listening.timeout);
    asio::post(site_.pool, [self = shared_from_this()]() mutable {
      self->answer_ = self->site_.handler.answer(self->request_, {&self->cancel_, self->deadline_});
      asio::io_context& waiter = self->site_.waiter;
      asio::post(waiter, [own = std::move(self)] { own->send_answer(); });
    });
    watch({});
  }

  /// Cancels the query if its client has left. What one sends ahead stays unread.
  void watch(error_code error) {
    if (error || state_ != State::kAnswering) return;
    pollfd events{socket_.native_handle(), POLLRDHUP, 0};
    if (::poll(&events, 1, 0) > 0) {
      cancel_ = true;
    } else if (socket_.available(error) == 0) {
      socket_.async_wait(tcp::socket::wait_read, then(&Connection::watch));
    }
  }

  void send_answer() {
    --site_.queries;
    error_code ignored;
    socket_.cancel(ignored);
    Response response = std::exchange(answer_, {});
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

  void send(Response response) {
    const std::chrono::duration<double> taken = HttpClock::now() - start_;
    site_.handler.note(request_, cancel_ && !site_.closing ? kClientLeft : response.status,
                       taken.count());
    response_ = {static_cast<http::status>(response.status), 11};
    response_.set(http::field::content_type, std::string(response.type));
    for (const auto& [name, value] : response.headers) {
      response_.set({name.data(), name.size()},
                    boost::beast::string_view(value.data(), value.size()));
    }
    response_.content_length(response.body.size());
    if (request_.method != "HEAD") response_.body() = std::move(response.body);
    const bool whole = parser_->is_done() && site_.connections.size() <= kMaxConnections;
    if (whole) response_.version(parser_->get().version());
    response_.keep_alive(whole && parser_->keep_alive() && !site_.closing && !cancel_);
    std::string().swap(request_.body);
    enter(State::kSending, site_.listening.timeout);
    http::async_write(socket_, response_, then(&Connection::sent));
  }

  void sent(error_code error) {
    std::string().swap(response_.body());
    hold(0);
    if (error || site_.closing) return;
    if (response_.keep_alive()) return await_request();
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
  std::optional<http::request_parser<http::string_body>> parser_;
  http::response<http::string_body> response_;
  State state_ = State::kIdle;
  HttpClock::time_point start_;
  std::size_t held_bytes_ = 0;
  // While it is answering, an answering thread uses these.
  Request request_;
  Response answer_;
  HttpClock::time_point deadline_;
  std::atomic<bool> cancel_ = false;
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
