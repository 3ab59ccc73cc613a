#include <unistd.h>

#include <csignal>

#include "tools/commands.hpp"
#include "tools/indexing/build_summary.hpp"
#include "tools/indexing/progress_line.hpp"
#include "tools/output/columns.hpp"
#include "tools/results/serialiser.hpp"

namespace psidex::cli {
namespace {

constexpr unsigned kGraceSeconds = 1;
constexpr int kStopSignals[] = {SIGINT, SIGTERM, SIGALRM};

std::atomic<bool> stop_requested = false;
std::string_view last_words;
int last_code = 0;

void on_stop_signal(int signal) {
  if (signal != SIGALRM && !stop_requested.exchange(true)) {
    ::alarm(kGraceSeconds);
    return;
  }
  write_error(::isatty(STDERR_FILENO) != 0 ? "\r\x1b[Kpsidex: " : "psidex: ");
  write_error(last_words);
  write_error("\n");
  ::_exit(last_code);
}

/// While an Interruption exists, SIGINT and SIGTERM set stop_requested. If it still exists a second
/// later, or another signal comes, the process exits at once. An index survives that as a crash.
struct Interruption {
  /// The message and the exit code are those of the forced exit. `message` must outlive this.
  Interruption(std::string_view message, int exit_code) {
    last_words = message;
    last_code = exit_code;
    struct sigaction action {};
    action.sa_handler = on_stop_signal;
    action.sa_flags = SA_RESTART;
    sigfillset(&action.sa_mask);
    for (const int signal : kStopSignals) ::sigaction(signal, &action, nullptr);
  }
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption() {
    ::alarm(0);
    for (const int signal : kStopSignals) std::signal(signal, SIG_DFL);
  }
};

std::string_view interruption_message(const Request& request) {
  if (request.watch) return "stopped";
  if (request.is(kExport)) return "interrupted; no file is half written";
  if (request.is(kCopying)) return "interrupted; run the same command to go on";
  if (request.is(kWriting)) return "interrupted; run the same command with --resume to go on";
  return "interrupted; the index is whole, and 'psidex status' tells whether it is up to date";
}

}  // namespace

int run_indexing(const Request& request, Output& out) {
  request.say_warnings();
  if (request.is(kSpans)) return run_spans(request, out);
  if (request.is(kTrace)) return run_trace(request, out);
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
                            .cancel = &stop_requested});
  } catch (const Cancelled&) {
    throw Cancelled(std::string(interruption_message(request)));
  }
  return kDone;
}

}  // namespace psidex::cli
