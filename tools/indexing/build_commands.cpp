#include "tools/commands.hpp"
#include "tools/indexing/build_summary.hpp"
#include "tools/indexing/interruption.hpp"
#include "tools/indexing/progress_line.hpp"

namespace psidex::cli {
namespace {

constexpr std::string_view kInterruptedMessage =
    "interrupted; run the same command with --resume to go on";

}  // namespace

int run_indexing(const Request& request, Output& out) {
  request.say_warnings();
  if (request.is(kSpans)) return run_spans(request, out);
  if (request.is(kServe)) return run_serve(request, out);
  if (request.is(kStatus | kUpdate | kRemove)) return run_updating(request, out);
  std::optional<ProgressLine> line(std::in_place, !request.output.quiet);
  BuildOptions options = request.build;
  options.on_warning = [&](std::string_view message) { line->warn(message); };
  if (request.dry_run) {
    print_estimate(request, estimate(request.index, request.operands, options), out);
    return kDone;
  }
  BuildReport report;
  try {
    const Interruption interruption(kInterruptedMessage, kFailed);
    options.cancel = Interruption::requested();
    options.on_progress = [&](const Progress& progress) { line->show(progress); };
    report = request.is(kMerge)
                 ? merge(request.index, options)
                 : (request.is(kAdd) ? add : build)(request.index, request.operands, options);
  } catch (const Cancelled&) {
    throw Cancelled(std::string(kInterruptedMessage));
  }
  line.reset();
  print_summary(request, report, out);
  return kDone;
}

}  // namespace psidex::cli
