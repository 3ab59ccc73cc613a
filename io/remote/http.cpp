#include "io/remote/http.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <pthread.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <charconv>
#include <condition_variable>
#include <csignal>
#include <cstring>
#include <mutex>
#include <random>
#include <system_error>
#include <thread>

#include "io/machine.hpp"
#include "io/remote/libraries.hpp"
#include "io/text.hpp"

namespace psidex::io {
namespace {

using TransferClock = std::chrono::steady_clock;
using std::chrono::milliseconds;

constexpr std::uint64_t kMostConnections = 256;
constexpr std::uint64_t kMostErrorBytes = 64 << 10;
constexpr milliseconds kBetweenStopChecks{10};
/// The back-off doubles with each attempt, and is shortened at random by up to half.
constexpr milliseconds kFirstBackOff{100};
constexpr milliseconds kLongestBackOff{20'000};
/// An upload's last megabytes wait in buffers, and a store may take long to join parts.
constexpr int kTimeoutsOfUpload = 6;
/// CURLINFO_CAINFO, which headers before release 7.84 lack.
constexpr int kDefaultCertificatesInfo = CURLINFO_STRING + 61;

double positive_variable(const char* name, double otherwise) {
  const std::string text = environment_value(name);
  if (text.empty()) return otherwise;
  double value = 0;
  const char* const end = text.data() + text.size();
  if (std::from_chars(text.data(), end, value).ptr == end && value > 0 && value < 1e6) return value;
  throw UsageError(fmt::format("{} must be a positive number, not '{}'", name, text));
}

int errno_of(CURLcode result) {
  switch (result) {
    case CURLE_OPERATION_TIMEDOUT:
      return ETIMEDOUT;
    case CURLE_COULDNT_CONNECT:
      return ECONNREFUSED;
    case CURLE_COULDNT_RESOLVE_HOST:
    case CURLE_COULDNT_RESOLVE_PROXY:
      return EHOSTUNREACH;
    case CURLE_PEER_FAILED_VERIFICATION:
    case CURLE_SSL_CACERT_BADFILE:
    case CURLE_URL_MALFORMAT:
    case CURLE_UNSUPPORTED_PROTOCOL:
      return EPROTO;  // Another attempt would fail alike.
    default:
      return ECONNRESET;
  }
}

}  // namespace

HttpSettings::HttpSettings(const std::string& ca_bundle)
    : attempts(static_cast<unsigned>(positive_variable("AWS_MAX_ATTEMPTS", 6))),
      timeout(positive_variable("PSIDEX_HTTP_TIMEOUT", 10)),
      certificates(environment_value("AWS_CA_BUNDLE")) {
  if (certificates.empty()) certificates = ca_bundle;
  if (certificates.empty()) certificates = environment_value("SSL_CERT_FILE");
}

struct HttpTransfer::State {
  explicit State(HttpRequest asked) : request(std::move(asked)) {}

  const HttpRequest request;
  /// Belongs to the loop's thread until the transfer is done.
  HttpResponse response;
  /// Held to set either flag, and to read the request's body, which is gone once cancelled.
  std::mutex mutex;
  std::condition_variable ended;
  std::atomic<bool> is_done = false;
  std::atomic<bool> is_cancelled = false;
};

using SharedTransfer = std::shared_ptr<HttpTransfer::State>;

/// One attempt at a transfer, as a handle of `multi`.
class HttpAttempt {
 public:
  HttpAttempt(CURLM* multi, SharedTransfer state)
      : transfer(std::move(state)), multi_(multi), easy_(curl().easy_init()) {
    if (easy_ == nullptr) throw std::bad_alloc();
    const HttpRequest& request = transfer->request;
    response_ = {.attempts = response_.attempts + 1, .admitted = response_.admitted};
    for (const auto& [name, value] : request.headers) {
      headers_ = curl().slist_append(headers_, fmt::format("{}: {}", name, value).c_str());
    }
    headers_ = curl().slist_append(headers_, "Expect:");  // It would cost a round trip.
    set(CURLOPT_URL, request.url.c_str());
    set(CURLOPT_PATH_AS_IS, 1L);
    set(CURLOPT_HTTPHEADER, headers_);
    set(CURLOPT_USERAGENT, "psidex");
    set(CURLOPT_NOSIGNAL, 1L);
    set(CURLOPT_BUFFERSIZE, 64L << 10);
    set(CURLOPT_SOCKOPTFUNCTION, &close_on_exec);
    set(CURLOPT_HEADERFUNCTION, &callback<&HttpAttempt::take_header>);
    set(CURLOPT_WRITEFUNCTION, &callback<&HttpAttempt::take_body>);
    set(CURLOPT_READFUNCTION, &callback<&HttpAttempt::give_body>);
    for (const CURLoption data : {CURLOPT_HEADERDATA, CURLOPT_WRITEDATA, CURLOPT_READDATA}) {
      set(data, this);
    }
    set(CURLOPT_ERRORBUFFER, error_.data());
    trust(request.settings.certificates);
    if (uploads()) {
      set(CURLOPT_UPLOAD, 1L);
      set(CURLOPT_INFILESIZE_LARGE, static_cast<curl_off_t>(request.body.size()));
    }
    set(CURLOPT_CUSTOMREQUEST, request.method.c_str());
    curl().multi_add_handle(multi_, easy_);
  }
  HttpAttempt(const HttpAttempt&) = delete;
  HttpAttempt& operator=(const HttpAttempt&) = delete;
  ~HttpAttempt() {
    curl().multi_remove_handle(multi_, easy_);
    curl().easy_cleanup(easy_);
    curl().slist_free_all(headers_);
  }

  [[nodiscard]] CURL* easy() const { return easy_; }
  [[nodiscard]] bool has_stalled(TransferClock::time_point now) const {
    return now - progress_ >
           transfer->request.settings.timeout * (uploads() ? kTimeoutsOfUpload : 1);
  }

  /// Only libcurl's words on TLS are quoted. Its others may repeat a proxy's password.
  [[nodiscard]] std::string explain(CURLcode result) const {
    switch (result) {
      case CURLE_OPERATION_TIMEDOUT:
        return "the server does not answer";
      case CURLE_PARTIAL_FILE:
        return "the answer was cut short";
      case CURLE_PEER_FAILED_VERIFICATION:
        return fmt::format(
            "the server's certificate is refused: {}; AWS_CA_BUNDLE may name a file of "
            "authorities to trust",
            error_.data());
      case CURLE_SSL_CACERT_BADFILE:
        return fmt::format("the trusted certificates cannot be read: {}", error_.data());
      case CURLE_SSL_CONNECT_ERROR:
        return fmt::format("the TLS handshake failed: {}", error_.data());
      default:
        return curl().easy_strerror(result);
    }
  }

  const SharedTransfer transfer;

 private:
  // Given a directory of certificates too, as by Debian's default, libcurl parses the whole file
  // again for each connection.
  void trust(const std::string& certificates) {
    const char* file = certificates.c_str();
    if (certificates.empty()) curl().easy_getinfo(easy_, kDefaultCertificatesInfo, &file);
    if (file == nullptr || *file == '\0') return;
    set(CURLOPT_CAINFO, file);
    set(CURLOPT_CAPATH, static_cast<const char*>(nullptr));
  }

  template <class Value>
  void set(CURLoption option, Value value) {
    curl().easy_setopt(easy_, option, value);
  }

  [[nodiscard]] bool uploads() const {
    return transfer->request.method == "PUT" || transfer->request.method == "POST";
  }

  static int close_on_exec(void* /*data*/, curl_socket_t socket, curlsocktype /*purpose*/) {
    ::fcntl(socket, F_SETFD, FD_CLOEXEC);
    return CURL_SOCKOPT_OK;
  }

  template <std::size_t (HttpAttempt::*kMember)(std::span<char>)>
  static std::size_t callback(char* data, std::size_t size, std::size_t count, void* self) {
    auto& attempt = *static_cast<HttpAttempt*>(self);
    attempt.progress_ = TransferClock::now();
    try {
      return (attempt.*kMember)({data, size * count});
    } catch (const std::bad_alloc&) {
      return 0;
    }
  }

  std::size_t take_header(std::span<char> data) {
    const std::string_view line(data.data(), data.size());
    if (line.starts_with("HTTP/")) {
      response_.headers.clear();
      response_.status =
          static_cast<unsigned>(leading_number(line.substr(line.find(' ') + 1)).value_or(0));
    } else if (const std::size_t colon = line.find(':'); colon != std::string_view::npos) {
      response_.headers[ascii_lower(line.substr(0, colon))] =
          without_blanks(line.substr(colon + 1));
    }
    return data.size();
  }

  std::size_t take_body(std::span<char> data) {
    const std::uint64_t most =
        response_.status / 100 == 2 ? transfer->request.most_bytes : kMostErrorBytes;
    std::vector<std::uint8_t>& body = response_.body;
    response_.is_too_long = body.size() + data.size() > most;
    if (response_.is_too_long) return 0;
    if (body.empty()) {
      body.reserve(std::min(most, leading_number(response_.header("content-length")).value_or(0)));
    }
    const Bytes bytes = bytes_of(data);
    body.insert(body.end(), bytes.begin(), bytes.end());
    return data.size();
  }

  std::size_t give_body(std::span<char> out) {
    const std::lock_guard lock(transfer->mutex);
    if (transfer->is_cancelled) return CURL_READFUNC_ABORT;
    const Bytes rest = transfer->request.body.subspan(sent_);
    const std::size_t count = std::min(out.size(), rest.size());
    if (count > 0) std::memcpy(out.data(), rest.data(), count);
    sent_ += count;
    return count;
  }

  HttpResponse& response_ = transfer->response;
  CURLM* multi_;
  CURL* easy_;
  curl_slist* headers_ = nullptr;
  std::array<char, CURL_ERROR_SIZE> error_{};
  std::size_t sent_ = 0;
  TransferClock::time_point progress_ = TransferClock::now();
};

class HttpLoop {
 public:
  HttpLoop() : multi_(curl().multi_init(), curl().multi_cleanup) {
    if (!multi_) throw IoError("cannot start libcurl", EMFILE);
    curl().multi_setopt(multi_.get(), CURLMOPT_MAXCONNECTS, static_cast<long>(most_active_));
    try {
      thread_ = std::thread([this] { run(); });
    } catch (const std::system_error& error) {
      throw IoError("cannot start the thread that sends requests", error.code().value());
    }
  }
  HttpLoop(const HttpLoop&) = delete;
  HttpLoop& operator=(const HttpLoop&) = delete;
  ~HttpLoop() {
    is_closing_ = true;
    curl().multi_wakeup(multi_.get());
    thread_.join();
  }

  [[nodiscard]] bool is_inherited() const { return process_ != ::getpid(); }

  void schedule(SharedTransfer transfer, TransferClock::time_point when) {
    const std::lock_guard lock(mutex_);
    waiting_.emplace(when, std::move(transfer));
    curl().multi_wakeup(multi_.get());
  }

 private:
  void run() {
    // Signals are for the program's own threads, and a closed connection must not raise SIGPIPE.
    sigset_t all;
    ::sigfillset(&all);
    ::pthread_sigmask(SIG_BLOCK, &all, nullptr);
    while (!is_closing_) {
      int count = 0;
      curl().multi_perform(multi_.get(), &count);
      while (const CURLMsg* message = curl().multi_info_read(multi_.get(), &count)) {
        if (message->msg == CURLMSG_DONE) finish(message->easy_handle, message->data.result);
      }
      const auto now = TransferClock::now();
      for (auto next = active_.begin(); next != active_.end();) {
        const HttpAttempt& attempt = *(next++)->second;
        if (attempt.transfer->is_cancelled || attempt.has_stalled(now)) {
          finish(attempt.easy(), CURLE_OPERATION_TIMEDOUT);
        }
      }
      const bool is_idle = !start_due() && active_.empty();
      curl().multi_poll(multi_.get(), nullptr, 0, is_idle ? 60'000 : 20, nullptr);
    }
    active_.clear();
  }

  /// Returns whether transfers are left waiting.
  bool start_due() {
    const std::lock_guard lock(mutex_);
    const auto now = TransferClock::now();
    const auto is_due = [&] { return !waiting_.empty() && waiting_.begin()->first <= now; };
    while (is_due() && active_.size() < most_active_) {
      const SharedTransfer transfer = std::move(waiting_.extract(waiting_.begin()).mapped());
      if (transfer->is_cancelled) continue;
      if (lacks_connections_ && transfer->response.attempts == 0) transfer->response.admitted = now;
      try {
        auto attempt = std::make_unique<HttpAttempt>(multi_.get(), transfer);
        CURL* const easy = attempt->easy();
        active_.emplace(easy, std::move(attempt));
      } catch (const std::bad_alloc&) {
        transfer->response = {.failure = "out of memory", .code = ENOMEM};
        deliver(*transfer);
      }
    }
    lacks_connections_ = is_due();
    return !waiting_.empty();
  }

  void finish(CURL* easy, CURLcode result) {
    const SharedTransfer transfer = active_.at(easy)->transfer;
    const std::string failure = active_.extract(easy).mapped()->explain(result);
    const HttpRequest& request = transfer->request;
    HttpResponse& response = transfer->response;
    if (transfer->is_cancelled) return;
    if (result != CURLE_OK && !response.is_too_long) {
      response = {.failure = failure, .code = errno_of(result), .attempts = response.attempts};
    }
    const bool is_transient =
        response.status == 0 ? response.code != EPROTO : request.is_transient(response);
    if (!is_transient || response.attempts >= request.settings.attempts) return deliver(*transfer);
    milliseconds wait = kFirstBackOff * (1 << std::min(response.attempts - 1, 8U));
    wait -= milliseconds(random_() % (wait.count() / 2));
    const auto asked =
        std::min<std::uint64_t>(leading_number(response.header("retry-after")).value_or(0), 3600);
    wait = std::max<milliseconds>(wait, std::chrono::seconds(asked));
    schedule(transfer, TransferClock::now() + std::min(wait, kLongestBackOff));
  }

  static void deliver(HttpTransfer::State& transfer) {
    transfer.response.ended = TransferClock::now();
    const std::lock_guard lock(transfer.mutex);
    transfer.is_done = true;
    transfer.ended.notify_all();
  }

  const pid_t process_ = ::getpid();
  std::unique_ptr<CURLM, decltype(Curl::multi_cleanup)> multi_;
  const std::size_t most_active_ =
      std::clamp<std::uint64_t>(descriptor_limit() / 4, 4, kMostConnections);
  bool lacks_connections_ = false;
  std::map<CURL*, std::unique_ptr<HttpAttempt>> active_;
  std::minstd_rand random_{std::random_device()()};

  std::mutex mutex_;
  /// By the time from which they may start.
  std::multimap<TransferClock::time_point, SharedTransfer> waiting_;
  std::atomic<bool> is_closing_ = false;
  std::thread thread_;
};

std::shared_ptr<HttpLoop> http_loop() {
  static std::mutex mutex;
  static auto* const current = [] {
    ::pthread_atfork([] { mutex.lock(); }, [] { mutex.unlock(); }, [] { mutex.unlock(); });
    return new std::weak_ptr<HttpLoop>;  // Outlives every static Index.
  }();
  const std::lock_guard lock(mutex);
  std::shared_ptr<HttpLoop> loop = current->lock();
  if (loop && !loop->is_inherited()) return loop;
  // A child leaks its parent's loop: the thread is gone, and the connections are still in use.
  loop.reset(new HttpLoop, [](const HttpLoop* unused) {
    if (!unused->is_inherited()) delete unused;
  });
  *current = loop;
  return loop;
}

HttpTransfer::HttpTransfer(std::shared_ptr<HttpLoop> loop, HttpRequest request)
    : loop_(std::move(loop)), state_(std::make_shared<State>(std::move(request))) {
  loop_->schedule(state_, TransferClock::now());
}

HttpTransfer::~HttpTransfer() {
  if (state_->is_done || is_lost()) return;
  const std::lock_guard lock(state_->mutex);
  state_->is_cancelled = true;
}

const HttpResponse* HttpTransfer::response() const {
  return state_->is_done ? &state_->response : nullptr;
}

bool HttpTransfer::is_lost() const { return !state_->is_done && loop_->is_inherited(); }

HttpResponse& HttpTransfer::wait(const StopCheck& stop) {
  if (is_lost()) throw IoError("a request was under way when the process forked", EINTR);
  while (!state_->is_done) {
    if (stop) stop();
    std::unique_lock lock(state_->mutex);
    state_->ended.wait_for(lock, kBetweenStopChecks, [&] { return state_->is_done.load(); });
  }
  return state_->response;
}

}  // namespace psidex::io
