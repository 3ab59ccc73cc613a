#include "io/child_process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>

#include "io/file_system.hpp"

namespace psidex::io {
namespace {

std::vector<char*> null_terminated(std::vector<std::string>& strings) {
  std::vector<char*> pointers;
  pointers.reserve(strings.size() + 1);
  for (std::string& string : strings) pointers.push_back(string.data());
  pointers.push_back(nullptr);
  return pointers;
}

}  // namespace

ChildProcess::ChildProcess(std::vector<std::string> command, std::vector<std::string> environment,
                           int stream, bool shows_errors) {
  const std::vector<char*> words = null_terminated(command);
  const std::vector<char*> variables = null_terminated(environment);
  int ends[2];
  if (::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) {
    throw_io_error("run", command.front(), errno);
  }
  socket_ = Descriptor(ends[0]);
  const Descriptor childs_end(ends[1]);
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  ::posix_spawn_file_actions_adddup2(&actions, childs_end.get(), stream);
  for (const int other : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (other == stream || (other == STDERR_FILENO && shows_errors)) continue;
    ::posix_spawn_file_actions_addopen(&actions, other, "/dev/null", O_RDWR, 0);
  }
  if (::posix_spawnp(&id_, words[0], &actions, nullptr, words.data(), variables.data()) != 0)
    id_ = 0;
  ::posix_spawn_file_actions_destroy(&actions);
}

ChildProcess::~ChildProcess() {
  if (id_ > 0) ::kill(id_, SIGKILL);
  wait();
}

bool ChildProcess::has_ended() const {
  siginfo_t info{};
  return id_ == 0 ||
         ::waitid(P_PID, static_cast<id_t>(id_), &info, WEXITED | WNOHANG | WNOWAIT) != 0 ||
         info.si_pid != 0;
}

int ChildProcess::wait() {
  int status = -1;
  while (id_ > 0 && ::waitpid(id_, &status, 0) < 0 && errno == EINTR) {
  }
  id_ = 0;
  return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

}  // namespace psidex::io
