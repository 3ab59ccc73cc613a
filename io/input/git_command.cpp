#include "io/input/git_command.hpp"

#include <unistd.h>

#include <utility>

#include "io/child_process.hpp"
#include "io/input/file_source.hpp"
#include "io/machine.hpp"

namespace psidex::io {
namespace {

std::vector<std::string> git_environment(const Path& top) {
  // In a partial clone, a missing .gitignore would be fetched by a program of the repository's
  // choice.
  std::vector<std::string> variables = {"GIT_NO_LAZY_FETCH=1",
                                        "GIT_ALLOW_PROTOCOL=", "GIT_DISCOVERY_ACROSS_FILESYSTEM=1",
                                        "GIT_CEILING_DIRECTORIES=" + top.parent_path().string()};
  for (const std::string& variable : environment_variables()) {
    // Under a git hook, GIT_DIR, GIT_INDEX_FILE and others would point to the hook's repository.
    if (!variable.starts_with("GIT_") || variable.starts_with("GIT_CONFIG_")) {
      variables.emplace_back(variable);
    }
  }
  return variables;
}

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
  ChildProcess git(std::move(command), git_environment(top), STDOUT_FILENO);
  ByteStream output(open_descriptor(git.socket(), "git's output", &scratch), {});
  std::string item;
  while (output.skip_until({"\0", 1}, [&](std::string_view chunk) { item += chunk; })) {
    output.skip(1);
    visit(std::exchange(item, {}));
  }
  return git.wait();
}

}  // namespace psidex::io
