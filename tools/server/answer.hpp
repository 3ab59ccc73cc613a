#pragma once

#include <functional>

#include "tools/results/query_run.hpp"
#include "tools/server/catalog.hpp"

namespace psidex::server {

/// Builds the JSON object that answers one query.
///
/// Paging keeps nothing but the snapshot of the index. A cursor holds that snapshot's state and a
/// count of results, and the query runs again and skips that many results.
class Answer final : public cli::QueryRun {
 public:
  Answer(const cli::Request& asked, ServedIndex& served, const Stop& stop);

  /// The answer's object, which is open.
  [[nodiscard]] cli::JsonWriter& json() { return json_; }
  /// Adds an array with one number for each item.
  template <class Items, class Projection = std::identity>
  void write_numbers(std::string_view key, const Items& items, Projection projection = {}) {
    json_.open_array(key);
    for (const auto& item : items) json_.number({}, std::invoke(projection, item));
    json_.close();
  }

  /// Calls `search`, whose results go through add() into an array under `key`.
  void page(std::string_view key, const std::function<void(Answer&)>& search);
  /// Writes a result if it belongs to this page. Returns false past the page's end.
  bool add(const Fields& fields) override;

  /// For a query that does its own paging: where this page starts, and where the next one does.
  [[nodiscard]] std::uint64_t start() const { return position_.start; }
  void write_next(std::optional<std::uint64_t> start);

  /// Adds the index's state and the query's costs, and returns the object.
  [[nodiscard]] std::string finish();

 private:
  /// What a cursor stands for.
  struct Position {
    Snapshot snapshot;
    std::uint64_t start;
  };

  [[nodiscard]] static Position position_of(const cli::Request& asked, ServedIndex& served);
  Answer(const cli::Request& asked, ServedIndex& served, const Stop& stop, Position position);

  ServedIndex& served_;
  Position position_;
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
  std::string body_;
  cli::Output out_{[this](std::string_view bytes) { body_ += bytes; }};
  cli::JsonWriter json_{out_};
  std::uint64_t seen_ = 0;  ///< The results so far, with the skipped ones.
  bool more_ = false;
};

}  // namespace psidex::server
