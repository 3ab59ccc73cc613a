#include <unistd.h>

#include <csignal>

#include "tools/commands.hpp"
#include "tools/indexing/build_request.hpp"
#include "tools/indexing/build_summary.hpp"
#include "tools/indexing/progress_line.hpp"

namespace psidex::cli {
namespace {

constexpr std::string_view kInterruptedMessage =
    "interrupted; run the same command with --resume to go on";
constexpr unsigned kGraceSeconds = 1;
constexpr int kStopSignals[] = {SIGINT, SIGTERM, SIGALRM};

std::atomic<bool> stop_requested = false;

void on_stop_signal(int signal) {
  if (signal != SIGALRM && !stop_requested.exchange(true)) {
    ::alarm(kGraceSeconds);
    return;
  }
  write_error(::isatty(STDERR_FILENO) != 0 ? "\r\x1b[Kpsidex: " : "psidex: ");
  write_error(kInterruptedMessage);
  write_error("\n");
  ::_exit(kFailed);
}

/// While one exists, SIGINT and SIGTERM set stop_requested. If it still exists a second later, or a
/// second signal comes, the process exits at once, which a build survives as it does a crash.
struct Interruption {
  Interruption() {
    struct sigaction action {};
    action.sa_handler = on_stop_signal;
    action.sa_flags = SA_RESTART;
    sigfillset(&action.sa_mask);
    for (const int signal : kStopSignals) ::sigaction(signal, &action, nullptr);
  }
  ~Interruption() {
    ::alarm(0);
    for (const int signal : kStopSignals) std::signal(signal, SIG_DFL);
  }
};

}  // namespace

int run_indexing(const Arguments& arguments, Output& out) {
  arguments.warn_of_repeats();
  if (arguments.command().name == "spans") return run_spans(arguments, out);
  const BuildRequest request = build_request(arguments);
  const std::string_view command = arguments.command().name;
  std::optional<ProgressLine> line(std::in_place, !request.quiet);
  BuildOptions options = request.options;
  options.on_warning = [&](std::string_view message) { line->warn(message); };
  if (request.dry_run) {
    print_estimate(request, estimate(request.index, request.inputs, options), out);
    return kDone;
  }
  BuildReport report;
  try {
    const Interruption interruption;
    options.cancel = &stop_requested;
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
