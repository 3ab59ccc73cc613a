#include "tools/server/metrics.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <fstream>

namespace psidex::server {
namespace {

std::uint64_t resident_bytes_now() {
  std::uint64_t mapped = 0;
  std::uint64_t resident = 0;
  std::ifstream("/proc/self/statm") >> mapped >> resident;
  return resident * ::sysconf(_SC_PAGESIZE);
}

}  // namespace

void Metrics::add_request(std::string_view route, unsigned status, double seconds) {
  const std::lock_guard lock(mutex_);
  Requests& requests = routes_[route];
  ++requests.by_status[status];
  ++requests.count;
  requests.seconds += seconds;
  for (std::size_t i = 0; i < kBounds.size(); ++i)
    requests.within[i] += seconds <= kBounds[i] ? 1 : 0;
}

void Metrics::add_reads(const ReadCounts& reads) {
  const std::lock_guard lock(mutex_);
  reads_ += reads;
}

std::string Metrics::text(const Load& load) const {
  std::string text;
  std::string_view name;
  const auto begin = [&](std::string_view metric, std::string_view type, std::string_view help) {
    text += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", name = metric, help, type);
  };
  const auto add = [&](std::string_view labels, auto value) {
    text += fmt::format("{}{} {}\n", name, labels, value);
  };

  const std::lock_guard lock(mutex_);
  begin("psidex_requests_total", "counter",
        "Requests answered; status 499 is a query whose client left.");
  for (const auto& [route, requests] : routes_) {
    for (const auto& [status, count] : requests.by_status) {
      add(fmt::format(R"({{route="{}",status="{}"}})", route, status), count);
    }
  }
  begin("psidex_request_seconds", "histogram",
        "From a request's first byte until its answer is ready.");
  for (const auto& [route, requests] : routes_) {
    for (std::size_t i = 0; i < kBounds.size(); ++i) {
      add(fmt::format(R"(_bucket{{route="{}",le="{}"}})", route, kBounds[i]), requests.within[i]);
    }
    add(fmt::format(R"(_bucket{{route="{}",le="+Inf"}})", route), requests.count);
    add(fmt::format(R"(_sum{{route="{}"}})", route), requests.seconds);
    add(fmt::format(R"(_count{{route="{}"}})", route), requests.count);
  }
  begin("psidex_pages_read_total", "counter",
        "Pages that queries fetched from the indexes' files.");
  for (const auto& [part, pages] : {std::pair{"resident", reads_.resident},
                                    {"count", reads_.count},
                                    {"locate", reads_.locate},
                                    {"text", reads_.text},
                                    {"documents", reads_.documents},
                                    {"lcp", reads_.lcp}}) {
    add(fmt::format(R"({{part="{}"}})", part), pages);
  }
  begin("psidex_cache_hits_total", "counter", "Pages that queries found in the block cache.");
  add("", reads_.cache_hits);
  begin("psidex_connections", "gauge", "Open connections.");
  add("", load.connections);
  begin("psidex_queries", "gauge", "Queries that are running or waiting.");
  add("", load.queries);
  begin("process_resident_memory_bytes", "gauge", "Resident memory.");
  add("", resident_bytes_now());
  return text;
}

}  // namespace psidex::server
