#pragma once

#include <array>
#include <chrono>
#include <deque>
#include <future>
#include <mutex>
#include <optional>
#include <span>
#include <string>

#include "psidex/index.hpp"

namespace psidex::server {

/// An index as it was at one moment.
struct Snapshot {
  explicit Snapshot(std::shared_ptr<const core::Collection> opened);

  std::shared_ptr<const core::Collection> collection;
  /// A hash of the manifest, so every run of every server gives one state the same name.
  std::string state;
};

/// An index that is served. It is reopened whenever a writer has changed it. Thread-safe.
class ServedIndex {
 public:
  ServedIndex(const std::filesystem::path& path, const OpenOptions& options);
  ServedIndex(const ServedIndex&) = delete;
  ServedIndex& operator=(const ServedIndex&) = delete;
  ~ServedIndex() { is_closing_ = true; }

  /// The last component of the index's path.
  [[nodiscard]] const std::string& name() const { return name_; }
  /// `message` with name() in place of the index's path, which is not for clients to see.
  [[nodiscard]] std::string hide_path(std::string message) const;
  /// The index as it is now. Throws a Refusal if the index cannot be opened. One at a URL is as
  /// maintain() last found it, so that no query waits for the manifest.
  [[nodiscard]] Snapshot current();
  /// The snapshot of this state, if it is the current one or is still kept.
  [[nodiscard]] std::optional<Snapshot> earlier(std::string_view state);
  /// Keeps a snapshot for a while, so that a client's further requests can be answered from it.
  void keep(const Snapshot& snapshot);
  /// Drops expired and outdated snapshots, since writers cannot delete a shard while it is open.
  void maintain();
  /// Whether the index could be opened at the last attempt, and the present one has not stalled.
  [[nodiscard]] bool healthy() const { return healthy_; }

 private:
  struct Kept {
    Snapshot snapshot;
    std::chrono::steady_clock::time_point until;
  };

  void refresh_from_url();

  bool is_at_url_;
  std::string name_;
  /// The two ways in which the library's messages spell the path: from the root, and as given.
  std::array<std::string, 2> paths_;
  std::mutex mutex_;
  Snapshot current_;
  std::deque<Kept> kept_;  ///< The least recently used snapshot comes first.
  std::atomic<bool> healthy_ = true;
  std::atomic<bool> is_closing_ = false;
  std::chrono::steady_clock::time_point refresh_began_;
  /// Runs refresh_from_url(). It is the last member, since its destructor waits for that.
  std::future<void> refresh_;
};

/// The indexes of a server. A request can name no others.
class Catalog {
 public:
  /// The indexes share the cache of `options` equally.
  Catalog(std::span<const std::string> paths, OpenOptions options);

  /// The index with this name, or the only index if no name is given. Otherwise throws a Refusal.
  [[nodiscard]] ServedIndex& find(const std::optional<std::string>& name);
  [[nodiscard]] std::deque<ServedIndex>& all() { return indexes_; }

 private:
  std::deque<ServedIndex> indexes_;
};

}  // namespace psidex::server
