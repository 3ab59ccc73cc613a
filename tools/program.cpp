#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <csignal>
#include <new>

#include "tools/commands.hpp"

namespace psidex::cli {
namespace {

void prepare_process() {
  // A closed pipe and a file size limit then show as failed writes, whose errors name the file.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  // A standard descriptor left closed would be given to an index file, and messages written into
  // that. Its stand-in is opened the wrong way round, so that using it still fails.
  for (const int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (::fcntl(descriptor, F_GETFD) < 0) {
      ::open("/dev/null", descriptor == STDIN_FILENO ? O_WRONLY : O_RDONLY);
    }
  }
}

const Command& named_command(const std::string& name) {
  const Command* command = find_command(name);
  if (command == nullptr) {
    throw UsageError(fmt::format("'{}' is not a command; see 'psidex --help'", name));
  }
  return *command;
}

int dispatch(const std::vector<std::string>& words, const CommandRunner& indexing, Output& out) {
  if (words.empty()) {
    say("a command is missing");
    write_error(program_help());
    return kFailed;
  }
  const std::string& first = words.front();
  if (first == "--version" || first == "-V") {
    out.write(fmt::format("psidex {}\n", version()));
    return kDone;
  }
  if (first == "--help" || first == "-h" || first == "help") {
    out.write(words.size() > 1 ? command_help(named_command(words[1])) : program_help());
    return kDone;
  }
  const Command& command = named_command(first);
  const Request request = parse_command_line(command, std::span(words).subspan(1));
  if (request.has("help")) {
    out.write(command_help(command));
    return kDone;
  }
  if (command.run == nullptr) return indexing(request, out);
  request.say_warnings();
  return command.run(request, out);
}

/// What was printed before a failure is right, so it is not held back.
void flush_after_failure(Output& out) noexcept {
  try {
    out.flush();
  } catch (...) {  // The first failure is the one to report.
    return;
  }
}

}  // namespace

int run_guarded(const std::function<int(Output&)>& body) {
  prepare_process();
  Output out = standard_output();
  int code = kDone;
  try {
    code = body(out);
    out.flush();
    return code;
  } catch (const ClosedPipe&) {
    return code;
  } catch (const std::bad_alloc&) {
    say("out of memory; give a smaller --memory or --cache");
  } catch (const std::exception& error) {
    flush_after_failure(out);
    say(error.what());
  }
  return kFailed;
}

int run_program(const std::vector<std::string>& words, const CommandRunner& indexing) {
  return run_guarded([&](Output& out) { return dispatch(words, indexing, out); });
}

}  // namespace psidex::cli
