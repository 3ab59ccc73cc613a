#pragma once

#include "core/query/cursor.hpp"
#include "io/parallel.hpp"

namespace psidex::core {

/// Shares the reading of the text at a stream of hits among threads. The stream is cut into
/// stretches of consecutive hits, and what their work hands over runs in order on this thread.
class Stretches {
 public:
  using Work = std::function<void(Cursor&, std::span<const Hit>, const io::HandOver&)>;

  Stretches(std::shared_ptr<const Collection> collection, const QueryOptions& options, Work work)
      : collection_(std::move(collection)), options_(options), work_(std::move(work)) {}

  /// Both return false if a step stopped the work.
  bool add(std::span<const Hit> hits);
  bool finish();

 private:
  std::shared_ptr<const Collection> collection_;
  const QueryOptions& options_;
  Work work_;
  std::vector<Hit> hits_;
  std::deque<Cursor> cursors_;  ///< One a thread.
};

}  // namespace psidex::core
