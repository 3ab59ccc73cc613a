#pragma once

#include <chrono>
#include <deque>
#include <mutex>
#include <optional>
#include <span>
#include <string>

#include "psidex/index.hpp"

namespace psidex::server {

/// An index at one moment.
struct Edition {
  Index index;
  /// Differs for each state of each index, and from one run of the server to the next.
  std::uint64_t number;
};

/// An index that is served, and follows what its writers do. Thread-safe.
class ServedIndex {
 public:
  ServedIndex(const std::filesystem::path& path, const OpenOptions& options);

  /// The last part of its path.
  [[nodiscard]] const std::string& name() const { return name_; }
  /// The index as it is now.
  [[nodiscard]] Edition current();
  /// The index as it was, if keep() was told of that lately.
  [[nodiscard]] std::optional<Edition> earlier(std::uint64_t number);
  /// Keeps an edition for a while, so that the pages of one result all come from it.
  void keep(const Edition& edition);
  /// Lets go of old editions, whose shards cannot be deleted while they are open.
  void tidy();
  /// Whether it could be opened at the last attempt.
  [[nodiscard]] bool healthy() const { return healthy_; }

 private:
  struct Kept {
    Edition edition;
    std::chrono::steady_clock::time_point until;
  };

  std::string name_;
  std::mutex mutex_;
  Edition current_;
  std::deque<Kept> kept_;  ///< The least recently used first.
  std::atomic<bool> healthy_ = true;
};

/// The indexes of a server, which are all that a request can name.
class Catalog {
 public:
  /// They share the cache of `options` equally.
  Catalog(std::span<const std::string> paths, OpenOptions options);

  /// Without a name, the only one. Throws a Refusal.
  [[nodiscard]] ServedIndex& find(const std::optional<std::string>& name);
  [[nodiscard]] std::deque<ServedIndex>& all() { return indexes_; }

 private:
  std::deque<ServedIndex> indexes_;
};

}  // namespace psidex::server
