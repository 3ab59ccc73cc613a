#include "tools/server/routes.hpp"

#include <algorithm>

#include "tools/server/queries.hpp"

namespace psidex::server {
namespace {

#define PSIDEX_QUERY_KEYS                                                                  \
  "pattern hex regex ignore-case smart-case word-regexp line-regexp normalize mismatches " \
  "crlf both-strands iupac glob include exclude exclude-dir "

// clang-format off
constexpr Route kRoutes[] = {
    {"count", PSIDEX_QUERY_KEYS "limit", "pattern", answer_count},
    {"locate", PSIDEX_QUERY_KEYS "context limit cursor", "pattern", answer_locate},
    {"grep", PSIDEX_QUERY_KEYS "invert-match max-count before-context after-context context "
             "max-columns count limit cursor", "pattern", answer_grep},
    {"docs", PSIDEX_QUERY_KEYS "not limit cursor", "pattern", answer_documents},
    {"list", "glob include exclude exclude-dir limit cursor", "", answer_documents},
    {"spans", "text hex min-length both-strands sources limit cursor", "text min-length", answer_spans},
    {"next", "pattern hex backoff", "pattern", answer_next},
    {"repeats", "min-length keep-first limit cursor", "min-length", answer_repeats},
    {"extract", "name doc offset length cursor", "", answer_extract},
    {"info", "", "", answer_info},
};

/// The keys that are no options of the command line, or mean something else there. Each is for one
/// command, or for all.
constexpr std::pair<std::string_view, cli::OptionSpec> kOwnKeys[] = {
    {"count", {.name = "limit", .value = "N", .help = "Count at most N matches a pattern"}},
    {"locate", {.name = "pattern", .value = "TEXT", .help = "The pattern"}},
    {"locate", {.name = "context", .value = "N", .help = "Add the match with N bytes on either side, at most 32768"}},
    {"grep", {.name = "context", .value = "N", .help = "Add N lines before and after each matching line"}},
    {"grep", {.name = "max-columns", .value = "N", .help = "Cut longer lines to N bytes around the first match. Default: 1000, at most 65536"}},
    {"grep", {.name = "count", .help = "Give instead each document's number of matching lines"}},
    {"spans", {.name = "text", .value = "TEXT", .help = "The query"}},
    {"spans", {.name = "hex", .help = "The query is written in hexadecimal"}},
    {"spans", {.name = "sources", .value = "N", .help = "The most occurrences named for a span, up to 100. Default: 3, if the index can locate"}},
    {"next", {.name = "pattern", .value = "TEXT", .help = "The pattern"}},
    {"extract", {.name = "name", .value = "TEXT", .help = "The document's name"}},
    {"extract", {.name = "doc", .value = "N", .help = "The document's number, from 0. It may change with the index"}},
    {"extract", {.name = "offset", .value = "N", .help = "The first byte. Default: 0"}},
    {"extract", {.name = "length", .value = "N", .help = "The most bytes. Default: the rest of the document"}},
    {"", {.name = "index", .value = "TEXT", .help = "The index's name, where several are served"}},
    {"", {.name = "limit", .value = "N", .help = "The most results in this page. Default: 100, at most 10000"}},
    {"", {.name = "cursor", .value = "TEXT", .help = "The last page's \"next\". The other keys stay as they were"}},
};
// clang-format on

}  // namespace

std::span<const Route> all_routes() { return kRoutes; }

const Route* find_route(std::string_view path) {
  constexpr std::string_view kPrefix = "/api/";
  if (!path.starts_with(kPrefix)) return nullptr;
  const auto* found = std::ranges::find(kRoutes, path.substr(kPrefix.size()), &Route::command);
  return found != std::end(kRoutes) ? found : nullptr;
}

std::vector<cli::OptionSpec> keys_of(const Route& route) {
  std::vector<cli::OptionSpec> known;
  for (const auto& [command, key] : kOwnKeys) {
    if (command.empty() || command == route.command) known.push_back(key);
  }
  std::ranges::copy(cli::options_of(*cli::find_command(route.command)), std::back_inserter(known));
  std::vector<std::string_view> names = cli::split(route.keys, ' ');
  std::erase(names, "");
  names.emplace_back("index");
  std::vector<cli::OptionSpec> keys;
  keys.reserve(names.size());
  for (const std::string_view name : names) {
    keys.push_back(
        known.at(std::ranges::find(known, name, &cli::OptionSpec::name) - known.begin()));
  }
  return keys;
}

KeyType type_of(const cli::OptionSpec& key) {
  if (key.value.empty()) return KeyType::kBoolean;
  return key.value == "N" || key.value == "K" ? KeyType::kInteger : KeyType::kString;
}

}  // namespace psidex::server
