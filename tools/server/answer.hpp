#pragma once

#include <functional>
#include <string>

#include "tools/arguments/arguments.hpp"
#include "tools/output/json.hpp"
#include "tools/server/catalog.hpp"

namespace psidex::server {

/// The JSON object that answers one query, and the means to work it out.
///
/// A long result is paged without any state but its edition of the index: a cursor is that and a
/// number of results, and the query runs again and passes over them.
class Answer {
 public:
  Answer(const cli::Arguments& arguments, ServedIndex& served, const Stop& stop);
  Answer(const Answer&) = delete;
  Answer& operator=(const Answer&) = delete;

  [[nodiscard]] const Index& index() const { return edition_.index; }
  [[nodiscard]] Reader& reader();
  /// They sort, stop and count reads as the request needs.
  [[nodiscard]] const QueryOptions& options() const { return options_; }
  /// The object is open.
  [[nodiscard]] cli::JsonWriter& json() { return json_; }

  /// Runs a query that calls add() for each of its results, which go into an array under `key`.
  void page(std::string_view key, const std::function<void()>& query);
  /// `write` fills in a result's object, if it belongs to this page. Returns false past the page.
  bool add(const std::function<void(cli::JsonWriter&)>& write);

  /// For a query that pages itself: where this page starts, and where a further one does.
  [[nodiscard]] std::uint64_t start() const { return start_; }
  void write_next(std::optional<std::uint64_t> start);

  /// Adds the query's costs, and returns the object.
  [[nodiscard]] std::string finish();
  [[nodiscard]] ReadCounts reads() const;

 private:
  const cli::Arguments& arguments_;
  ServedIndex& served_;
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
  std::uint64_t start_ = 0;
  Edition edition_;
  ReadCounts reads_;
  QueryOptions options_;
  std::optional<Reader> reader_;
  std::string body_;
  cli::Output out_{[this](std::string_view bytes) { body_ += bytes; }};
  cli::JsonWriter json_{out_};
  std::uint64_t seen_ = 0;
  std::uint64_t end_ = 0;  ///< The number of results at which this page is full.
  bool more_ = false;
};

}  // namespace psidex::server
