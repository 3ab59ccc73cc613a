#include "tests/tools/shell.hpp"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>
#include <stdexcept>

namespace psidex::test {
namespace {

int wait_for(pid_t child) {
  int status = 0;
  if (::waitpid(child, &status, 0) != child) throw std::runtime_error("waitpid failed");
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

int create_file(const io::Path& path) {
  return ::open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
}

}  // namespace

pid_t Shell::start(const std::string& command, int output, int error) const {
  const io::Path programs = std::filesystem::read_symlink("/proc/self/exe").parent_path();
  const std::string script = "unset NO_COLOR; export LC_ALL=C TERM=xterm PATH=\"$0:$PATH\"; " +
                             std::string("set -o pipefail; exec </dev/null; ") + command;
  const pid_t child = ::fork();
  if (child < 0) throw std::runtime_error("fork failed");
  if (child == 0) {
    if (::chdir(path().c_str()) == 0 && ::dup2(output, 1) == 1 && ::dup2(error, 2) == 2) {
      ::execlp("bash", "bash", "-c", script.c_str(), programs.c_str(), nullptr);
    }
    ::_exit(127);
  }
  return child;
}

Outcome Shell::run(const std::string& command) const {
  const int output = create_file(captured_ / "out");
  const int error = create_file(captured_ / "err");
  const int code = wait_for(start(command, output, error));
  ::close(output);
  ::close(error);
  return {code, read_file(captured_ / "out"), read_file(captured_ / "err")};
}

std::string Shell::ok(const std::string& command) const {
  Outcome outcome = run(command);
  EXPECT_EQ(outcome.code, 0) << command << '\n' << outcome.err;
  return std::move(outcome.out);
}

std::string Shell::on_terminal(const std::string& command) const {
  const int master = ::posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
  if (master < 0 || ::grantpt(master) != 0 || ::unlockpt(master) != 0) {
    throw std::runtime_error("cannot open a pseudo-terminal");
  }
  const int terminal = ::open(::ptsname(master), O_RDWR | O_NOCTTY | O_CLOEXEC);
  const pid_t child = start(command, terminal, terminal);
  ::close(terminal);
  std::string seen;
  for (char c = 0; ::read(master, &c, 1) == 1; seen += c) {
    if (c == '\n' && seen.ends_with('\r')) seen.pop_back();
  }
  ::close(master);
  EXPECT_EQ(wait_for(child), 0) << command << '\n' << seen;
  return seen;
}

void Shell::expect_refusal(const std::string& command, std::string_view cause) const {
  const Outcome outcome = run(command);
  EXPECT_EQ(outcome.code, 2) << command;
  EXPECT_EQ(outcome.out, "") << command;
  EXPECT_TRUE(outcome.err.starts_with("psidex: ") && contains(outcome.err, cause))
      << command << '\n'
      << outcome.err;
}

std::uint64_t json_number(const std::string& json, const std::string& key) {
  const std::size_t at = json.find('"' + key + "\": ");
  if (at == std::string::npos) throw std::runtime_error("no " + key + " in " + json);
  return std::stoull(json.substr(at + key.size() + 4));
}

}  // namespace psidex::test
