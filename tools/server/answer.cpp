#include "tools/server/answer.hpp"

#include <fmt/format.h>

#include "tools/server/http.hpp"

namespace psidex::server {
namespace {

/// A page ends with the result that takes it past this size.
constexpr std::size_t kPageBytes = std::size_t{2} << 20;
constexpr const char* kLatestState = "latest";

}  // namespace

Answer::Position Answer::position_of(const cli::Request& asked, ServedIndex& served) {
  if (!asked.cursor) {
    const std::string state = asked.state.value_or(kLatestState);
    std::optional<Snapshot> snapshot =
        state == kLatestState ? served.current() : served.earlier(state);
    if (!snapshot) throw Refusal(409, "the index is no longer in that state; ask for \"latest\"");
    if (asked.state) served.keep(*snapshot);
    return {std::move(*snapshot), 0};
  }
  const std::vector<std::string_view> parts = cli::split(*asked.cursor, '-');
  const std::uint64_t start = cli::parse_number(parts.back()).value_or(kAll);
  if (parts.size() != 2 || start > kAll / 2) {
    asked.refuse("\"cursor\" takes the \"next\" of the page before");
  }
  std::optional<Snapshot> snapshot = served.earlier(parts.front());
  if (!snapshot)
    throw Refusal(409, "the index has changed since the page before; start again without a cursor");
  return {std::move(*snapshot), start};
}

Answer::Answer(const cli::Request& asked, ServedIndex& served, const Stop& stop)
    : Answer(asked, served, stop, position_of(asked, served)) {}

Answer::Answer(const cli::Request& asked, ServedIndex& served, const Stop& stop, Position position)
    : QueryRun(asked, Index(position.snapshot.collection), stop),
      served_(served),
      position_(std::move(position)) {
  json_.open();
}

void Answer::page(std::string_view key, const std::function<void(Answer&)>& search) {
  options.sorted = true;
  options.likely_hits = start() + request.page_results + 1;
  json_.open_array(key);
  search(*this);
  json_.close();
  write_next(more_ ? std::optional(seen_) : std::nullopt);
}

bool Answer::add(const Fields& fields) {
  more_ = seen_ == start() + request.page_results || body_.size() >= kPageBytes;
  if (more_) return false;
  if (seen_++ < start()) return true;
  fields(json_.open());
  json_.close();
  return true;
}

void Answer::write_next(std::optional<std::uint64_t> start) {
  if (start) served_.keep(position_.snapshot);
  start ? json_.text("next", fmt::format("{}-{}", position_.snapshot.state, *start))
        : json_.null("next");
}

std::string Answer::finish() {
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - began_;
  json_.text("state", position_.snapshot.state);
  cli::write_stats(json_, taken.count(), reads());
  json_.close();
  out_.flush();
  return std::move(body_);
}

}  // namespace psidex::server
