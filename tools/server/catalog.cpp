#include "tools/server/catalog.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>

#include "core/index/collection.hpp"
#include "io/checksum.hpp"
#include "io/file_system.hpp"
#include "io/remote/url.hpp"
#include "io/utf8.hpp"
#include "tools/server/http.hpp"

namespace psidex::server {
namespace {

constexpr std::size_t kMaxKeptSnapshots = 16;
constexpr std::chrono::minutes kSnapshotLifetime{2};
constexpr std::chrono::seconds kLongestHealthyRefresh{5};

std::string base_name(const std::filesystem::path& path) {
  const std::filesystem::path whole = std::filesystem::absolute(path).lexically_normal();
  return (whole.has_filename() ? whole : whole.parent_path()).filename();
}

}  // namespace

Snapshot::Snapshot(std::shared_ptr<const core::Collection> opened)
    : collection(std::move(opened)),
      state(fmt::format("{:016x}", io::checksum(core::encode_manifest(collection->manifest())))) {}

ServedIndex::ServedIndex(const std::filesystem::path& path, const OpenOptions& options)
    : is_at_url_(io::is_url(path.native())),
      name_(base_name(path)),
      paths_{(is_at_url_ ? path : io::absolute_path(path)).string(), path.string()},
      current_(std::make_shared<core::Collection>(io::system_files(), path, options)) {}

std::string ServedIndex::hide_path(std::string message) const {
  for (std::string_view path : paths_) {
    while (path.size() > 1 && path.ends_with('/')) path.remove_suffix(1);
    for (std::size_t at = 0; (at = message.find(path, at)) != std::string::npos; ++at) {
      // A short path, such as "a", also occurs inside words.
      const std::size_t end = at + path.size();
      if (at > 0 && message[at - 1] != ' ') continue;
      if (end < message.size() && std::strchr(" /:;,'", message[end]) == nullptr) continue;
      message.replace(at, path.size(), name_);
      at += name_.size();
    }
  }
  return message;
}

Snapshot ServedIndex::current() {
  const std::lock_guard lock(mutex_);
  if (is_at_url_) return current_;
  try {
    if (auto newer = current_.collection->reopen()) current_ = Snapshot(std::move(newer));
  } catch (const Error& error) {
    healthy_ = false;
    throw Refusal(503, hide_path(error.what()));
  }
  healthy_ = true;
  return current_;
}

std::optional<Snapshot> ServedIndex::earlier(std::string_view state) {
  const std::lock_guard lock(mutex_);
  if (current_.state == state) return current_;
  for (const Kept& kept : kept_) {
    if (kept.snapshot.state == state) return kept.snapshot;
  }
  return std::nullopt;
}

void ServedIndex::keep(const Snapshot& snapshot) {
  const std::lock_guard lock(mutex_);
  std::erase_if(kept_, [&](const Kept& kept) { return kept.snapshot.state == snapshot.state; });
  if (kept_.size() == kMaxKeptSnapshots) kept_.pop_front();
  kept_.push_back({snapshot, std::chrono::steady_clock::now() + kSnapshotLifetime});
}

void ServedIndex::maintain() {
  {
    const std::lock_guard lock(mutex_);
    std::erase_if(kept_,
                  [](const Kept& kept) { return kept.until < std::chrono::steady_clock::now(); });
  }
  if (is_at_url_) {
    // The refresh has a thread of its own, so that no query waits behind a stalled store.
    const std::lock_guard lock(mutex_);
    const auto now = std::chrono::steady_clock::now();
    if (!refresh_.valid() || refresh_.wait_until(now) == std::future_status::ready) {
      refresh_began_ = now;
      refresh_ = std::async(std::launch::async, [this] { refresh_from_url(); });
    } else if (now - refresh_began_ > kLongestHealthyRefresh) {
      healthy_ = false;
    }
    return;
  }
  try {
    std::ignore = current();
  } catch (const Refusal&) {
    return;  // healthy() reports the failure.
  }
}

void ServedIndex::refresh_from_url() {
  try {
    if (auto newer = current().collection->reopen({&is_closing_})) {
      Snapshot snapshot(std::move(newer));
      const std::lock_guard lock(mutex_);
      current_ = std::move(snapshot);
    }
    healthy_ = true;
  } catch (const std::exception&) {
    healthy_ = false;  // Queries go on in the last state, as far as the caches or the store allow.
  }
}

Catalog::Catalog(std::span<const std::string> paths, OpenOptions options) {
  options.cache_bytes /= paths.size();
  for (const std::string& path : paths) {
    const std::string& name = indexes_.emplace_back(path, options).name();
    if (std::ranges::count(indexes_, name, &ServedIndex::name) == 1 && io::is_utf8(name)) continue;
    throw UsageError(fmt::format("{} would be served as '{}', which is taken or not UTF-8{}", path,
                                 name, io::is_url(path) ? "" : "; serve a symbolic link to it"));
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
