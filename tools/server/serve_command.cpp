#include <fmt/format.h>
#include <malloc.h>

#include <algorithm>
#include <cstring>
#include <fstream>

#include "io/machine.hpp"
#include "io/remote/remote_pages.hpp"
#include "io/remote/remote_reads.hpp"
#include "io/utf8.hpp"
#include "tools/commands.hpp"
#include "tools/query/session.hpp"
#include "tools/server/service.hpp"

namespace psidex::cli {
namespace {

constexpr std::size_t kMinTokenLength = 16;
constexpr std::size_t kMaxTokenLength = 4096;
/// The memory allowed for the program and its connections, in addition to kMaxHeldBytes.
constexpr std::uint64_t kServerBytes = std::uint64_t{32} << 20;
/// The memory allowed for one query: for sorting, for decoded text, and for the response.
constexpr std::uint64_t kBytesOfQuery = std::uint64_t{80} << 20;

std::string token_of(const std::optional<std::string>& path) {
  const char* const variable = std::getenv("PSIDEX_TOKEN");
  if (!path && variable == nullptr) return {};
  std::string token(2 * kMaxTokenLength, '\0');
  if (path) {
    std::ifstream file(*path);
    token.resize(file.read(token.data(), std::ssize(token)).gcount());
    if (!file.is_open() || file.bad())
      throw InputError(fmt::format("cannot read {}: {}", *path, std::strerror(errno)));
  } else {
    token = variable;
  }
  if (token.starts_with(io::kUtf8Mark)) token.erase(0, io::kUtf8Mark.size());
  token.erase(token.find_last_not_of(" \t\r\n") + 1);
  if (token.size() < kMinTokenLength || token.size() > kMaxTokenLength ||
      !std::ranges::all_of(token, [](char c) { return c > ' ' && c <= '~'; })) {
    throw UsageError(
        fmt::format("the token in {} must be {} to {} characters of ASCII, without spaces",
                    path.value_or("PSIDEX_TOKEN"), kMinTokenLength, kMaxTokenLength));
  }
  return token;
}

/// Chooses the number of workers and the size of the cache, within --memory if that is given.
void share_memory(const Request& request, std::span<const std::string> paths, unsigned& threads,
                  std::uint64_t& cache) {
  const std::optional<unsigned> asked = request.serve.max_queries;
  threads = asked.value_or(std::max(2 * io::available_cores(), 8U));
  const std::optional<std::uint64_t> memory = request.serve.memory;
  if (!memory) return;
  std::uint64_t taken = kServerBytes + server::kMaxHeldBytes + request.cache.value_or(0);
  std::uint64_t of_query = kBytesOfQuery;
  for (const std::string& path : paths) {
    const std::uint64_t resident =
        Index(path, {.cache_bytes = 0, .cache_dir = "none"}).info().resident_bytes;
    taken += resident;
    if (!io::is_url(path)) continue;
    // Resident pages are held twice while they arrive.
    taken += io::RemotePages::kKeptBytes + std::min(resident, io::RemotePages::kBulkBytes);
    of_query = kBytesOfQuery + io::RemoteReads::kRehearsedBytes;
  }
  const std::uint64_t least = taken + asked.value_or(1) * of_query;
  if (*memory < least) {
    throw UsageError(fmt::format("--memory {} is too small: these indexes and options need {}M",
                                 format_size(*memory), (least >> 20) + 1));
  }
  const std::uint64_t left = *memory - taken;
  if (!asked) {
    threads =
        std::clamp<std::uint64_t>((request.cache ? left : left / 3 * 2) / of_query, 1, threads);
  }
  if (!request.cache) cache = left - threads * of_query;
}

}  // namespace

int run_serve(const Request& request, Output& out) {
  const ServeOptions& serve = request.serve;
  server::Listening listening{.host = serve.host, .port = serve.port, .timeout = serve.timeout};
  server::Guard guard{token_of(serve.token_file), server::is_loopback(serve.host),
                      serve.allowed_hosts};
  if (!guard.checks_host && guard.token.empty()) {
    request.refuse(fmt::format(
        "others can reach {}, so it needs a token: give --token-file, or set PSIDEX_TOKEN",
        listening.host));
  }
  OpenOptions options = open_options(request);
  std::vector<std::string> paths = request.operands;
  paths.insert(paths.begin(), request.index);
  share_memory(request, paths, listening.threads, options.cache_bytes);
  // Otherwise each thread's malloc arena would keep the peak memory of that thread's queries.
  ::mallopt(M_MMAP_THRESHOLD, 4 << 20);
  ::mallopt(M_TRIM_THRESHOLD, 8 << 20);
  server::Catalog catalog(paths, options);
  server::Service service(catalog, std::move(guard));
  server::serve_http(listening, service, [&](const std::string& url) {
    out.write(url + '\n');
    out.flush();
  });
  return kDone;
}

}  // namespace psidex::cli
