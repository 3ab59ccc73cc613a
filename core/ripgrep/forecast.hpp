#pragma once

#include "core/index/collection.hpp"
#include "core/ripgrep/arguments.hpp"

namespace psidex::core {

/// What narrowing a search may cost and still pay, going by a sample of the documents' names. A
/// wrong forecast costs only time.
struct Forecast {
  Forecast(const std::shared_ptr<const Collection>& collection, const RipgrepSearch& search,
           std::span<const std::string> directories);

  /// ripgrep's threads, and its time without an index.
  unsigned threads;
  std::chrono::microseconds ripgrep_time{};
  /// The time for looking up the candidates, which is lost if they prove too many.
  std::chrono::microseconds budget{};
  /// The most documents that may be candidates.
  std::uint64_t most_with_watcher;
  std::uint64_t most_with_walk;
  /// Whether checking every file is much quicker than searching it.
  bool walk_pays = true;
  /// Whether the directories hold none of the sample, and so perhaps only a few files.
  bool may_be_tiny = false;
};

}  // namespace psidex::core
