#include "tools/server/answer.hpp"

#include <fmt/format.h>

#include "tools/output/json_forms.hpp"
#include "tools/server/http.hpp"
#include "tools/units.hpp"

namespace psidex::server {
namespace {

constexpr std::uint64_t kDefaultResults = 100;
constexpr std::uint64_t kMaxResults = 10'000;
/// A page ends with the result that takes it past this.
constexpr std::size_t kPageBytes = std::size_t{2} << 20;

/// Sets `start` too, if the request has a cursor.
Edition edition_for(const cli::Arguments& arguments, ServedIndex& served, std::uint64_t& start) {
  const std::optional<std::string> cursor = arguments.text("cursor");
  if (!cursor) return served.current();
  const std::vector<std::string_view> parts = cli::split(*cursor, '-');
  const auto number = cli::parse_number(parts.front());
  start = cli::parse_number(parts.back()).value_or(kAll);
  if (parts.size() != 2 || !number || start > kAll / 2) {
    arguments.refuse("\"cursor\" takes the \"next\" of the page before");
  }
  std::optional<Edition> edition = served.earlier(*number);
  if (!edition)
    throw Refusal(409, "the index has changed since the page before; start again without a cursor");
  return *edition;
}

}  // namespace

Answer::Answer(const cli::Arguments& arguments, ServedIndex& served, const Stop& stop)
    : arguments_(arguments),
      served_(served),
      edition_(edition_for(arguments, served, start_)),
      options_{.sorted = true, .reads = &reads_, .stop = stop} {
  json_.open();
}

Reader& Answer::reader() { return reader_ ? *reader_ : reader_.emplace(index(), options_.stop); }

void Answer::page(std::string_view key, const std::function<void()>& query) {
  end_ = start_ + arguments_.number("limit", 1, kMaxResults).value_or(kDefaultResults);
  options_.likely_hits = end_ + 1;
  json_.open_array(key);
  query();
  json_.close();
  write_next(more_ ? std::optional(seen_) : std::nullopt);
}

bool Answer::add(const std::function<void(cli::JsonWriter&)>& write) {
  more_ = seen_ == end_ || body_.size() >= kPageBytes;
  if (more_) return false;
  if (seen_++ < start_) return true;
  write(json_.open());
  json_.close();
  return true;
}

void Answer::write_next(std::optional<std::uint64_t> start) {
  if (start) served_.keep(edition_);
  start ? json_.text("next", fmt::format("{}-{}", edition_.number, *start)) : json_.null("next");
}

std::string Answer::finish() {
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - began_;
  cli::write_stats(json_, taken.count(), reads()).close();
  out_.flush();
  return std::move(body_);
}

ReadCounts Answer::reads() const {
  ReadCounts reads = reads_;
  if (reader_) reads += reader_->reads();
  return reads;
}

}  // namespace psidex::server
