#include "tools/indexing/interruption.hpp"

#include <unistd.h>

#include <csignal>

#include "tools/output/output.hpp"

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

}  // namespace

Interruption::Interruption(std::string_view message, int exit_code) {
  last_words = message;
  last_code = exit_code;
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

const std::atomic<bool>* Interruption::requested() { return &stop_requested; }

}  // namespace psidex::cli
