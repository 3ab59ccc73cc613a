#include "tools/python/native/writing.hpp"

#include "tools/indexing/build_summary.hpp"
#include "tools/indexing/progress_line.hpp"
#include "tools/python/native/keywords.hpp"
#include "tools/results/serialiser.hpp"

namespace psidex::python {
namespace {

constexpr std::pair<std::string_view, cli::Scope> kWritingScopes[] = {
    {"build", cli::kBuild},   {"estimate", cli::kBuild},
    {"add", cli::kAdd},       {"merge", cli::kMerge},
    {"remove", cli::kRemove}, {"status", cli::kStatus},
    {"watch", cli::kUpdate},  {"update", cli::kUpdate | cli::kUpdateOnce},
};

void give_report(Channel& channel, const auto& report) {
  channel.tell("result",
               {cli::json_object([&](cli::JsonWriter& json) { cli::write_report(json, report); })});
}

/// The request's options, with callbacks that report to the channel.
UpdateOptions reporting_to(Channel& channel, const cli::Request& request) {
  UpdateOptions options = request.update;
  BuildOptions& build = options.build = request.build;
  build.cancel = channel.stop().cancel;
  build.on_warning = [&channel](std::string_view message) { channel.warn(message); };
  if (cli::find_option(request.scope, "progress") == nullptr) return options;
  build.on_progress = [&channel,
                       words = std::make_shared<cli::ProgressText>()](const Progress& now) {
    channel.tell("progress", {std::string(now.phase), now.shard, now.phase_fraction, now.fraction,
                              words->describe(now)});
  };
  return options;
}

void run_writing(const cli::Request& request, Channel& channel) {
  const std::filesystem::path index = request.index;
  const UpdateOptions options = reporting_to(channel, request);
  const BuildOptions& build = options.build;
  const DocumentSource source = [&](DocumentWriter& writer) { channel.pull_documents(writer); };
  const std::optional<std::uint64_t> supplied = request.supplied_bytes;
  if (request.command == "estimate") {
    give_report(channel, supplied ? estimate_from(index, source, build)
                                  : estimate(index, request.operands, build));
  } else if (request.is(cli::kBuild | cli::kAdd)) {
    const bool adds = request.is(cli::kAdd);
    give_report(channel, supplied ? (adds ? add_from : build_from)(index, source, build, *supplied)
                                  : (adds ? add : psidex::build)(index, request.operands, build));
  } else if (request.is(cli::kMerge)) {
    give_report(channel, merge(index, build));
  } else if (request.is(cli::kRemove)) {
    give_report(channel, remove(index, request.removals, build));
  } else if (request.is(cli::kUpdateOnce)) {
    give_report(channel, update(index, options));
  } else if (request.is(cli::kUpdate)) {
    watch(
        index, request.interval, [&](const UpdateReport& done) { give_report(channel, done); },
        options);
  } else {
    const auto list = [&](const FileChange& change) {
      Record record;
      cli::write_change(record, change);
      return channel.give(std::move(record));
    };
    status(index, list, options);
  }
}

}  // namespace

Work writing_work(std::string_view name, const nb::dict& options, const nb::dict& operands) {
  for (const auto& [function, scope] : kWritingScopes) {
    if (function != name) continue;
    return [request = request_of(function, scope, options, operands)](Channel& channel) {
      run_writing(*request, channel);
    };
  }
  throw std::logic_error("no function is " + std::string(name));
}

}  // namespace psidex::python
