#pragma once

#include "io/page_reader.hpp"
#include "psidex/query.hpp"

namespace psidex::core {

/// One thread's page reader in a query. When destroyed, it adds its counts to `reads`, if given.
class QueryReader final : public io::PageReader {
 public:
  QueryReader(io::PageStore& store, ReadCounts* reads, const Stop& stop = {},
              io::ReadQueue* queue = nullptr, std::size_t kept_pages = kDefaultKeptPages)
      : PageReader(store, queue, kept_pages), reads_(reads), stop_(stop) {}
  ~QueryReader() override {
    give_up_requests();
    if (reads_ != nullptr) *reads_ += counts();
  }

  void check_stop() const override { stop_.check(); }

  /// Counts a search step that a scheduler serves through this reader in its round number `round`.
  void note_step(std::uint64_t round) {
    ++steps_;
    rounds_ += std::exchange(last_round_, round) != round ? 1 : 0;
  }
  [[nodiscard]] std::uint64_t steps() const { return steps_; }
  [[nodiscard]] std::uint64_t rounds() const { return rounds_; }

 private:
  ReadCounts* reads_;
  Stop stop_;
  std::uint64_t steps_ = 0;
  std::uint64_t rounds_ = 0;
  std::uint64_t last_round_ = 0;
};

}  // namespace psidex::core
