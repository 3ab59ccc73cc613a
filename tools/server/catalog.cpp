#include "tools/server/catalog.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <random>

#include "io/utf8.hpp"
#include "tools/server/http.hpp"

namespace psidex::server {
namespace {

constexpr std::size_t kMaxKeptEditions = 16;
constexpr std::chrono::minutes kKeepingTime{2};

std::uint64_t new_edition_number() {
  static std::atomic<std::uint64_t> last = std::uint64_t{std::random_device()()} << 16;
  return ++last;
}

std::string last_part_of(const std::filesystem::path& path) {
  const std::filesystem::path whole = std::filesystem::absolute(path).lexically_normal();
  return (whole.has_filename() ? whole : whole.parent_path()).filename();
}

}  // namespace

ServedIndex::ServedIndex(const std::filesystem::path& path, const OpenOptions& options)
    : name_(last_part_of(path)), current_{Index(path, options), new_edition_number()} {}

Edition ServedIndex::current() {
  const std::lock_guard lock(mutex_);
  try {
    if (current_.index.refresh()) current_.number = new_edition_number();
  } catch (const Error& error) {
    healthy_ = false;
    throw Refusal(503, error.what());
  }
  healthy_ = true;
  return current_;
}

std::optional<Edition> ServedIndex::earlier(std::uint64_t number) {
  const std::lock_guard lock(mutex_);
  if (current_.number == number) return current_;
  for (const Kept& kept : kept_) {
    if (kept.edition.number == number) return kept.edition;
  }
  return std::nullopt;
}

void ServedIndex::keep(const Edition& edition) {
  const std::lock_guard lock(mutex_);
  std::erase_if(kept_, [&](const Kept& kept) { return kept.edition.number == edition.number; });
  if (kept_.size() == kMaxKeptEditions) kept_.pop_front();
  kept_.push_back({edition, std::chrono::steady_clock::now() + kKeepingTime});
}

void ServedIndex::tidy() {
  {
    const std::lock_guard lock(mutex_);
    std::erase_if(kept_,
                  [](const Kept& kept) { return kept.until < std::chrono::steady_clock::now(); });
  }
  try {
    std::ignore = current();
  } catch (const Refusal&) {
    return;  // healthy() tells.
  }
}

Catalog::Catalog(std::span<const std::string> paths, OpenOptions options) {
  options.cache_bytes /= paths.size();
  for (const std::string& path : paths) {
    const std::string& name = indexes_.emplace_back(path, options).name();
    if (std::ranges::count(indexes_, name, &ServedIndex::name) == 1 && io::is_utf8(name)) continue;
    throw UsageError(fmt::format(
        "{} would be served as '{}', which is taken or not UTF-8; serve a symbolic link to it",
        path, name));
  }
}

ServedIndex& Catalog::find(const std::optional<std::string>& name) {
  if (!name && indexes_.size() == 1) return indexes_.front();
  std::string names;
  for (ServedIndex& index : indexes_) {
    if (index.name() == name) return index;
    names += (names.empty() ? "" : ", ") + index.name();
  }
  throw Refusal(name ? 404 : 400, "\"index\" must name one of those served: " + names);
}

}  // namespace psidex::server
