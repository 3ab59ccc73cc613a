#include "tools/commands.hpp"
#include "tools/indexing/build_summary.hpp"
#include "tools/indexing/interruption.hpp"
#include "tools/indexing/progress_line.hpp"
#include "tools/output/columns.hpp"
#include "tools/results/serialiser.hpp"

namespace psidex::cli {
namespace {

std::string_view interruption_message(const Request& request) {
  if (request.watch) return "stopped";
  if (request.is(kWriting)) return "interrupted; run the same command with --resume to go on";
  return "interrupted; the index is whole, and 'psidex status' tells whether it is up to date";
}

}  // namespace

int run_indexing(const Request& request, Output& out) {
  request.say_warnings();
  if (request.is(kSpans)) return run_spans(request, out);
  if (request.is(kServe)) return run_serve(request, out);
  std::optional<ProgressLine> line(std::in_place, !request.output.quiet);
  RecordPrinter printer(out, request.output.json);
  const auto print_report = [&](const Report& report) {
    line.emplace(!request.output.quiet);
    print_summary(request, report, out);
    out.flush();
  };
  const auto print_change = [&](const FileChange& change) {
    return printer.print([&](RecordWriter& record) { write_change(record, change); });
  };
  // A command that writes nothing may be killed at any time.
  std::optional<Interruption> interruption;
  if (!request.is(kStatus) && !request.dry_run) {
    interruption.emplace(interruption_message(request), request.watch ? kDone : kFailed);
  }
  try {
    run_operation(request, {.report = print_report,
                            .change = print_change,
                            .warning = [&](std::string_view message) { line->warn(message); },
                            .progress = [&](const Progress& progress) { line->show(progress); },
                            .cancel = Interruption::requested()});
  } catch (const Cancelled&) {
    throw Cancelled(std::string(interruption_message(request)));
  }
  return kDone;
}

}  // namespace psidex::cli
