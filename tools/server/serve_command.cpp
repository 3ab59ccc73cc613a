#include <fmt/format.h>
#include <malloc.h>

#include <algorithm>
#include <cstring>
#include <fstream>

#include "io/machine.hpp"
#include "io/utf8.hpp"
#include "tools/commands.hpp"
#include "tools/query/session.hpp"
#include "tools/server/service.hpp"
#include "tools/units.hpp"

namespace psidex::cli {
namespace {

constexpr std::uint64_t kDefaultPort = 7707;
constexpr double kDefaultTimeoutSeconds = 10;
constexpr std::size_t kMinTokenLength = 16;
constexpr std::size_t kMaxTokenLength = 4096;
/// The program and its connections, beside what kMaxHeldBytes bounds.
constexpr std::uint64_t kServerBytes = std::uint64_t{32} << 20;
/// A query's sorting, the text that its threads hold, and its answer.
constexpr std::uint64_t kBytesOfQuery = std::uint64_t{80} << 20;

std::string token_of(const Arguments& arguments) {
  const std::optional<std::string> path = arguments.text("token-file");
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

/// Settles the threads and the cache, within --memory if that is given.
void share_memory(const Arguments& arguments, unsigned& threads, std::uint64_t& cache) {
  const std::optional<std::uint64_t> asked = arguments.number("max-queries", 1, 1024);
  threads = asked.value_or(std::max(2 * io::available_cores(), 8U));
  const std::optional<std::uint64_t> memory = arguments.size("memory");
  if (!memory) return;
  std::uint64_t taken = kServerBytes + server::kMaxHeldBytes + (arguments.has("cache") ? cache : 0);
  for (const std::string& path : arguments.operands())
    taken += Index(path, {.cache_bytes = 0}).info().resident_bytes;
  const std::uint64_t least = taken + asked.value_or(1) * kBytesOfQuery;
  if (*memory < least) {
    throw UsageError(fmt::format("--memory {} is too small: these indexes and options need {}M",
                                 *arguments.text("memory"), (least >> 20) + 1));
  }
  const std::uint64_t left = *memory - taken;
  if (!asked) {
    threads = std::clamp<std::uint64_t>(
        (arguments.has("cache") ? left : left / 3 * 2) / kBytesOfQuery, 1, threads);
  }
  if (!arguments.has("cache")) cache = left - threads * kBytesOfQuery;
}

}  // namespace

int run_serve(const Arguments& arguments, Output& out) {
  server::Listening listening{.host = arguments.text("host").value_or("127.0.0.1"),
                              .port = static_cast<std::uint16_t>(
                                  arguments.number("port", 0, UINT16_MAX).value_or(kDefaultPort)),
                              .timeout = arguments.duration("timeout", kDefaultTimeoutSeconds)};
  server::Guard guard{token_of(arguments),
                      server::is_loopback(listening.host),
                      {arguments.all("allow-host").begin(), arguments.all("allow-host").end()}};
  if (!guard.checks_host && guard.token.empty()) {
    arguments.refuse(fmt::format(
        "others can reach {}, so it needs a token: give --token-file, or set PSIDEX_TOKEN",
        listening.host));
  }
  OpenOptions options = open_options(arguments);
  share_memory(arguments, listening.threads, options.cache_bytes);
  // Otherwise malloc keeps for each thread the most that its queries ever held.
  ::mallopt(M_MMAP_THRESHOLD, 4 << 20);
  ::mallopt(M_TRIM_THRESHOLD, 8 << 20);
  server::Catalog catalog(arguments.operands(), options);
  server::Service service(catalog, std::move(guard));
  server::serve_http(listening, service, [&](const std::string& url) {
    out.write(url + '\n');
    out.flush();
  });
  return kDone;
}

}  // namespace psidex::cli
