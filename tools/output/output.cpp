#include "tools/output/output.hpp"

#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <string>
#include <utility>

#include "psidex/error.hpp"
#include "tools/output/escape.hpp"

namespace psidex::cli {
namespace {

/// Returns 0 or an errno value.
int write_fully(int descriptor, std::string_view text) noexcept {
  while (!text.empty()) {
    const ssize_t written = ::write(descriptor, text.data(), text.size());
    if (written >= 0) {
      text.remove_prefix(written);
    } else if (errno == EAGAIN) {  // Another process made the descriptor non-blocking.
      pollfd ready{descriptor, POLLOUT, 0};
      ::poll(&ready, 1, -1);
    } else if (errno != EINTR) {
      return errno;
    }
  }
  return 0;
}

void write_standard_output(std::string_view text) {
  const int error = write_fully(STDOUT_FILENO, text);
  if (error == EPIPE) throw ClosedPipe();
  if (error != 0) {
    throw IoError(std::string("cannot write to standard output: ") + std::strerror(error), error);
  }
}

}  // namespace

Output::Output(Destination destination, bool terminal)
    : destination_(std::move(destination)),
      terminal_(terminal),
      buffer_(std::make_unique_for_overwrite<char[]>(kCapacity)) {}

void Output::flush() {
  if (used_ > 0) destination_({buffer_.get(), std::exchange(used_, 0)});
}

void Output::write_long(std::string_view text) {
  flush();
  if (text.size() >= kCapacity / 2) return destination_(text);
  write(text);
}

Output standard_output() { return Output(write_standard_output, ::isatty(STDOUT_FILENO) != 0); }

void write_error(std::string_view text) noexcept { write_fully(STDERR_FILENO, text); }

void say(std::string_view message) {
  write_error("psidex: " + escaped(message, {.controls = ::isatty(STDERR_FILENO) != 0}) + '\n');
}

void warn(std::string_view message) { say("warning: " + std::string(message)); }

}  // namespace psidex::cli
