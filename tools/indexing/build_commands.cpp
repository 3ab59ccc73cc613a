#include "tools/commands.hpp"
#include "tools/indexing/build_request.hpp"
#include "tools/indexing/build_summary.hpp"
#include "tools/indexing/interruption.hpp"
#include "tools/indexing/progress_line.hpp"

namespace psidex::cli {
namespace {

constexpr std::string_view kInterruptedMessage =
    "interrupted; run the same command with --resume to go on";

}  // namespace

int run_indexing(const Arguments& arguments, Output& out) {
  arguments.warn_of_repeats();
  const std::string_view command = arguments.command().name;
  if (command == "spans") return run_spans(arguments, out);
  if (command == "serve") return run_serve(arguments, out);
  if (command == "status" || command == "update" || command == "remove") {
    return run_updating(arguments, out);
  }
  const BuildRequest request = build_request(arguments);
  std::optional<ProgressLine> line(std::in_place, !request.quiet);
  BuildOptions options = request.options;
  options.on_warning = [&](std::string_view message) { line->warn(message); };
  if (request.dry_run) {
    print_estimate(request, estimate(request.index, request.inputs, options), out);
    return kDone;
  }
  BuildReport report;
  try {
    const Interruption interruption(kInterruptedMessage, kFailed);
    options.cancel = Interruption::requested();
    options.on_progress = [&](const Progress& progress) { line->show(progress); };
    report = command == "merge"
                 ? merge(request.index, options)
                 : (command == "add" ? add : build)(request.index, request.inputs, options);
  } catch (const Cancelled&) {
    throw Cancelled(std::string(kInterruptedMessage));
  }
  line.reset();
  print_summary(request, report, out);
  return kDone;
}

}  // namespace psidex::cli
