#include "tools/request/setters.hpp"

#include <fmt/format.h>

namespace psidex::cli::row {

void add_include(Request& request, std::string glob) {
  request.query.globs.push_back(glob.starts_with('!') ? '\\' + glob : std::move(glob));
}

void add_exclude(Request& request, std::string glob) {
  request.query.globs.push_back('!' + std::move(glob));
}

void add_excluded_directory(Request& request, std::string glob) {
  glob.erase(glob.find_last_not_of('/') + 1);
  add_exclude(request, glob + '/');
}

void add_forgotten(Request& request, std::string option) {
  std::ranges::replace(option, '_', '-');
  request.build.input.forget.push_back(std::move(option));
}

void add_move(Request& request, std::string move) {
  const char separator = request.is(kPython) ? '\0' : '=';
  // Either path may hold the separator too, but the new path exists.
  std::size_t at = move.find(separator);
  std::error_code unknown;
  while (at != move.rfind(separator) && !std::filesystem::exists(move.substr(at + 1), unknown)) {
    at = move.find(separator, at + 1);
  }
  if (at == 0 || at == std::string::npos || at + 1 == move.size()) {
    request.refuse(fmt::format("--moved takes OLD=NEW, not '{}'", move));
  }
  std::string to = move.substr(at + 1);
  request.update.moved.emplace_back(move.erase(at), std::move(to));
}

void set_line_context(Request& request, std::uint64_t lines) {
  if (!request.has("before-context")) request.grep.before = lines;
  if (!request.has("after-context")) request.grep.after = lines;
}

void set_deadline(Request& request, double seconds) {
  std::chrono::nanoseconds timeout{};
  assign(timeout, seconds);
  request.run.stop.deadline = std::chrono::steady_clock::now() + timeout;
}

void set_dictionary_budget(Request& request, std::string budget) {
  DictionaryBudget& dictionary = pairing(request).dictionary;
  const auto percent =
      budget.ends_with('%') ? parse_decimal(budget.substr(0, budget.size() - 1)) : std::nullopt;
  if (budget == "unlimited") {
    dictionary = DictionaryBudget::unlimited();
  } else if (const auto bytes = parse_size(budget)) {
    dictionary = {0, *bytes};
  } else if (percent && *percent <= 100) {
    // To the library, 0 percent means no limit.
    dictionary = {*percent, *percent == 0 ? 0 : UINT64_MAX};
  } else {
    request.refuse("--dict-budget takes a percentage up to 100%, a size, or unlimited, not '" +
                   std::move(budget) + "'");
  }
}

void set_bench_lengths(Request& request, std::string lengths) {
  request.bench.lengths.clear();
  for (const std::string_view word : split(lengths, ',')) {
    request.bench.lengths.push_back(parse_size(word).value_or(0));
  }
  const auto [shortest, longest] = std::ranges::minmax(request.bench.lengths);
  if (shortest > 0 && longest <= kMaxPatternBytes) return;
  request.refuse("--lengths takes lengths from 1 to 16M, such as 5,20,100, not '" +
                 std::move(lengths) + "'");
}

PairingOptions& pairing(Request& request) {
  std::optional<PairingOptions>& options = request.build.pairing;
  return options ? *options : options.emplace();
}

InputOptions& replacing(Request& request, std::string_view option) {
  request.build.input.forget.emplace_back(option);
  return request.build.input;
}

}  // namespace psidex::cli::row
