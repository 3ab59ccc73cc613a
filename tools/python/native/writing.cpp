#include "external/api/list_inputs.hpp"
#include "tools/commands.hpp"
#include "tools/indexing/build_summary.hpp"
#include "tools/indexing/progress_line.hpp"
#include "tools/python/native/calls.hpp"
#include "tools/results/serialiser.hpp"

namespace psidex::python {
namespace {

void run_writing(const cli::Request& request, Channel& channel) {
  cli::ProgressText words;
  const auto tell_progress = [&](const Progress& now) {
    channel.tell("progress", {std::string(now.phase), now.shard, now.phase_fraction, now.fraction,
                              words.describe(now)});
  };
  const auto give_change = [&](const FileChange& change) {
    Record record;
    cli::write_change(record, change);
    return channel.give(std::move(record));
  };
  cli::run_operation(
      request,
      {.report =
           [&](const cli::Report& report) { channel.tell("result", {cli::report_json(report)}); },
       .change = give_change,
       .warning = [&](std::string_view message) { channel.warn(message); },
       .progress = tell_progress,
       .cancel = channel.stop().cancel,
       .documents = [&](DocumentWriter& writer) { channel.pull_documents(writer); }});
}

/// Gives the name and the size of each file, and last their format.
void run_listing(const cli::Request& request, Channel& channel) {
  BuildOptions options = request.build;
  options.cancel = channel.stop().cancel;
  options.on_warning = [&](std::string_view message) { channel.warn(message); };
  const auto give = [&](const std::string& name, std::uint64_t size) {
    channel.give({name, size});
  };
  const InputFormat format = external::list_inputs(request.index, request.operands, options, give);
  give(std::string(cli::choice_name("format", format)), 0);
}

}  // namespace

Work writing_work(std::string_view name, const nb::dict& options, const nb::dict& operands) {
  if (name == "list_inputs") {
    const auto request = request_of("build", cli::kBuild, options, operands);
    return [request](Channel& channel) { run_listing(*request, channel); };
  }
  const cli::Command* command = cli::find_command(name == "estimate" ? "build"
                                                  : name == "watch"  ? "update"
                                                                     : name);
  if (command == nullptr) throw std::logic_error("no function is " + std::string(name));
  const auto request =
      request_of(name, command->scope | (name == "update" ? cli::kUpdateOnce : cli::Scope{}),
                 options, operands);
  request->dry_run = name == "estimate";
  request->watch = name == "watch";
  return [request](Channel& channel) { run_writing(*request, channel); };
}

}  // namespace psidex::python
