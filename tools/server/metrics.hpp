#pragma once

#include <array>
#include <map>
#include <mutex>
#include <string>

#include "tools/server/http.hpp"

namespace psidex::server {

/// Counts requests and page reads, and prints them in Prometheus's text format. Thread-safe.
class Metrics {
 public:
  /// `route` must be one of a few fixed names, and must outlive this object.
  void add_request(std::string_view route, unsigned status, double seconds);
  void add_reads(const ReadCounts& reads);
  [[nodiscard]] std::string text(const Load& load) const;

 private:
  /// The upper bounds of the histogram's buckets, in seconds.
  static constexpr std::array kBounds = {0.0003, 0.001, 0.003, 0.01, 0.03,
                                         0.1,    0.3,   1.0,   3.0,  10.0};

  struct Requests {
    std::map<unsigned, std::uint64_t> by_status;
    /// For each of kBounds, the number of requests that took at most that long.
    std::array<std::uint64_t, kBounds.size()> within{};
    std::uint64_t count = 0;
    double seconds = 0;
  };

  mutable std::mutex mutex_;
  std::map<std::string_view, Requests> routes_;
  ReadCounts reads_;
};

}  // namespace psidex::server
