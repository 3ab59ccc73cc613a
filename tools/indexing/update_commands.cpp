#include <fmt/format.h>

#include "psidex/update.hpp"
#include "tools/commands.hpp"
#include "tools/indexing/build_summary.hpp"
#include "tools/indexing/interruption.hpp"
#include "tools/indexing/progress_line.hpp"
#include "tools/output/escape.hpp"
#include "tools/output/json.hpp"

namespace psidex::cli {
namespace {

constexpr std::string_view kStoppedMessage =
    "interrupted; the index is whole, and 'psidex status' tells whether it is up to date";
constexpr double kDefaultIntervalSeconds = 2;

UpdateOptions update_options(const Arguments& arguments, const BuildOptions& build) {
  UpdateOptions options{
      .build = build, .merge = !arguments.has("no-merge"), .rehash = arguments.has("rehash")};
  for (const std::string& move : arguments.all("moved")) {
    const std::vector<std::string_view> paths = split(move, '=');
    // Either path may have an equals sign of its own, but the new one exists.
    std::size_t at = paths.front().size();
    std::error_code unknown;
    for (std::size_t piece = 1;
         piece + 1 < paths.size() && !std::filesystem::exists(move.substr(at + 1), unknown);
         ++piece) {
      at += paths[piece].size() + 1;
    }
    if (at == 0 || at + 1 >= move.size()) arguments.refuse_value("moved", "OLD=NEW");
    options.moved.emplace_back(move.substr(0, at), move.substr(at + 1));
  }
  options.drop.assign(arguments.all("drop").begin(), arguments.all("drop").end());
  return options;
}

std::chrono::milliseconds watch_interval(const Arguments& arguments) {
  if (arguments.has("interval") && !arguments.has("watch")) {
    arguments.refuse("--interval needs --watch");
  }
  return arguments.duration("interval", kDefaultIntervalSeconds);
}

Removals removals_of(const Arguments& arguments) {
  Removals removals{{arguments.operands().begin() + 1, arguments.operands().end()},
                    {arguments.all("glob").begin(), arguments.all("glob").end()}};
  for (const std::string& word : arguments.all("doc")) {
    std::uint64_t& number = removals.numbers.emplace_back();
    const char* const end = word.data() + word.size();
    const auto parsed = std::from_chars(word.data(), end, number);
    if (parsed.ec != std::errc() || parsed.ptr != end) {
      arguments.refuse(fmt::format("--doc takes a document's number, not '{}'", word));
    }
  }
  if (removals.names.empty() && removals.globs.empty() && removals.numbers.empty()) {
    arguments.refuse("remove needs a NAME after the INDEX, or -g or --doc");
  }
  return removals;
}

void print_change(const Arguments& arguments, const FileChange& change, Output& out) {
  const char letter = static_cast<char>(change.kind);
  if (arguments.has("json")) {
    JsonWriter(out).open().text("change", {&letter, 1}).bytes("path", change.path).close();
    return;
  }
  std::string line = {letter, '\t'};
  append_escaped(line, change.path, {.field = true, .controls = out.terminal()});
  out.write(line + '\n');
}

}  // namespace

int run_updating(const Arguments& arguments, Output& out) {
  BuildRequest request = build_request(arguments);
  const std::string_view command = arguments.command().name;
  const std::chrono::milliseconds interval = watch_interval(arguments);
  std::optional<ProgressLine> line(std::in_place, !request.quiet);
  BuildOptions& build = request.options;
  build.on_warning = [&](std::string_view message) { line->warn(message); };
  if (command == "status") {
    const auto print = [&](const FileChange& change) {
      print_change(arguments, change, out);
      return true;
    };
    status(request.index, print, update_options(arguments, build));
    return kDone;
  }
  const auto print = [&](const UpdateReport& report) {
    line.emplace(!request.quiet);
    print_summary(request, report, command == "remove", out);
    out.flush();
  };
  build.cancel = Interruption::requested();
  if (arguments.has("watch")) {
    const Interruption interruption("stopped", kDone);
    watch(request.index, interval, print, update_options(arguments, build));
    return kDone;
  }
  try {
    const Interruption interruption(kStoppedMessage, kFailed);
    build.on_progress = [&](const Progress& progress) { line->show(progress); };
    print(command == "remove" ? remove(request.index, removals_of(arguments), build)
                              : update(request.index, update_options(arguments, build)));
  } catch (const Cancelled&) {
    throw Cancelled(std::string(kStoppedMessage));
  }
  return kDone;
}

}  // namespace psidex::cli
