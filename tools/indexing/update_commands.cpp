#include "tools/commands.hpp"
#include "tools/indexing/build_summary.hpp"
#include "tools/indexing/interruption.hpp"
#include "tools/indexing/progress_line.hpp"
#include "tools/output/columns.hpp"
#include "tools/results/serialiser.hpp"

namespace psidex::cli {
namespace {

constexpr std::string_view kStoppedMessage =
    "interrupted; the index is whole, and 'psidex status' tells whether it is up to date";

}  // namespace

int run_updating(const Request& request, Output& out) {
  std::optional<ProgressLine> line(std::in_place, !request.output.quiet);
  UpdateOptions options = request.update;
  BuildOptions& build = options.build = request.build;
  build.on_warning = [&](std::string_view message) { line->warn(message); };
  if (request.is(kStatus)) {
    JsonWriter json(out);
    ColumnWriter columns(out);
    RecordWriter& record = request.output.json ? static_cast<RecordWriter&>(json) : columns;
    const auto print = [&](const FileChange& change) {
      write_change(record.open(), change);
      record.close();
      return true;
    };
    status(request.index, print, options);
    return kDone;
  }
  const auto print = [&](const UpdateReport& report) {
    line.emplace(!request.output.quiet);
    print_summary(request, report, out);
    out.flush();
  };
  build.cancel = Interruption::requested();
  if (request.watch) {
    const Interruption interruption("stopped", kDone);
    watch(request.index, request.interval, print, options);
    return kDone;
  }
  try {
    const Interruption interruption(kStoppedMessage, kFailed);
    build.on_progress = [&](const Progress& progress) { line->show(progress); };
    print(request.is(kRemove) ? psidex::remove(request.index, request.removals, build)
                              : update(request.index, options));
  } catch (const Cancelled&) {
    throw Cancelled(std::string(kStoppedMessage));
  }
  return kDone;
}

}  // namespace psidex::cli
