#include "tools/commands.hpp"
#include "tools/indexing/build_request.hpp"
#include "tools/indexing/build_summary.hpp"
#include "tools/indexing/interruption.hpp"
#include "tools/indexing/progress_line.hpp"

namespace psidex::cli {
namespace {

/// Runs build, add or merge with progress, warnings and Ctrl-C connected.
BuildReport write_index(std::string_view command, const BuildRequest& request) {
  ProgressLine line(!request.quiet);
  const Interruption interruption;
  BuildOptions options = request.options;
  options.on_progress = [&](const Progress& progress) { line.show(progress); };
  options.on_warning = [&](std::string_view message) { line.warn(message); };
  options.cancel = interruption.flag();
  try {
    if (command == "merge") return merge(request.index, options);
    return (command == "add" ? add : build)(request.index, request.inputs, options);
  } catch (const Cancelled&) {
    throw Cancelled(std::string(kInterruptedMessage));
  }
}

}  // namespace

int run_indexing(const Arguments& arguments, Output& out) {
  arguments.warn_of_repeats();
  const BuildRequest request = build_request(arguments);
  if (request.dry_run) {
    print_estimate(request, estimate(request.index, request.inputs, request.options), out);
  } else {
    print_summary(request, write_index(arguments.command().name, request), out);
  }
  return kDone;
}

}  // namespace psidex::cli
