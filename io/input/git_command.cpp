#include "io/input/git_command.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <utility>

#include "io/input/file_source.hpp"

namespace psidex::io {
namespace {

std::vector<std::string> git_environment(const Path& top) {
  // In a partial clone, a missing .gitignore would be fetched by a program of the repository's
  // choice.
  std::vector<std::string> variables = {"GIT_NO_LAZY_FETCH=1",
                                        "GIT_ALLOW_PROTOCOL=", "GIT_DISCOVERY_ACROSS_FILESYSTEM=1",
                                        "GIT_CEILING_DIRECTORIES=" + top.parent_path().string()};
  for (char** each = environ; *each != nullptr; ++each) {
    // Under a git hook, GIT_DIR, GIT_INDEX_FILE and others would point to the hook's repository.
    const std::string_view variable = *each;
    if (!variable.starts_with("GIT_") || variable.starts_with("GIT_CONFIG_")) {
      variables.emplace_back(variable);
    }
  }
  return variables;
}

std::vector<char*> null_terminated(std::vector<std::string>& strings) {
  std::vector<char*> pointers;
  pointers.reserve(strings.size() + 1);
  for (std::string& string : strings) pointers.push_back(string.data());
  pointers.push_back(nullptr);
  return pointers;
}

/// A child process whose standard output is a pipe. It is killed unless wait() was called.
class ChildProcess {
 public:
  ChildProcess(std::vector<std::string> command, std::vector<std::string> environment) {
    const std::vector<char*> words = null_terminated(command);
    const std::vector<char*> variables = null_terminated(environment);
    int ends[2];
    if (::pipe2(ends, O_CLOEXEC) != 0) throw_io_error("run", command.front(), errno);
    output_ = ends[0];
    posix_spawn_file_actions_t actions;
    ::posix_spawn_file_actions_init(&actions);
    ::posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    ::posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    ::posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    if (::posix_spawnp(&id_, words[0], &actions, nullptr, words.data(), variables.data()) != 0)
      id_ = 0;
    ::posix_spawn_file_actions_destroy(&actions);
    ::close(ends[1]);
  }
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess() {
    if (id_ > 0) ::kill(id_, SIGKILL);
    wait();
    ::close(output_);
  }

  [[nodiscard]] int output() const { return output_; }
  /// The exit code, or −1 if there is none.
  int wait() {
    int status = -1;
    while (id_ > 0 && ::waitpid(id_, &status, 0) < 0 && errno == EINTR) {
    }
    id_ = 0;
    return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
  }

 private:
  pid_t id_ = 0;
  int output_;
};

}  // namespace

int run_git(const Path& top, const Path& directory, const std::vector<std::string>& arguments,
            const Scratch& scratch, const std::function<void(std::string_view)>& visit) {
  // Before git 2.36, core.fsmonitor=false would run a program named "false".
  std::vector<std::string> command = {"git",
                                      "--no-pager",
                                      "--no-optional-locks",
                                      "-c",
                                      "core.fsmonitor=",
                                      "-c",
                                      "core.hooksPath=/dev/null",
                                      "-C",
                                      directory,
                                      "--work-tree",
                                      top};
  command.insert(command.end(), arguments.begin(), arguments.end());
  ChildProcess git(std::move(command), git_environment(top));
  ByteStream output(open_descriptor(git.output(), "git's output", &scratch), {});
  std::string item;
  while (output.skip_until({"\0", 1}, [&](std::string_view chunk) { item += chunk; })) {
    output.skip(1);
    visit(std::exchange(item, {}));
  }
  return git.wait();
}

}  // namespace psidex::io
