#include "tools/indexing/interruption.hpp"

#include <unistd.h>

#include <csignal>

#include "tools/commands.hpp"
#include "tools/output/output.hpp"

namespace psidex::cli {
namespace {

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

}  // namespace

Interruption::Interruption() {
  stop_requested = false;
  struct sigaction action {};
  action.sa_handler = on_stop_signal;
  action.sa_flags = SA_RESTART;
  sigfillset(&action.sa_mask);
  for (const int signal : kStopSignals) ::sigaction(signal, &action, nullptr);
}

Interruption::~Interruption() {
  ::alarm(0);
  for (const int signal : kStopSignals) std::signal(signal, SIG_DFL);
}

const std::atomic<bool>* Interruption::flag() const { return &stop_requested; }

}  // namespace psidex::cli
