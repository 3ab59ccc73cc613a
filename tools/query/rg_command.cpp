#include "tools/query/rg_command.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <filesystem>

#include "core/ripgrep/narrowing.hpp"
#include "io/machine.hpp"
#include "io/text.hpp"
#include "tools/commands.hpp"

namespace psidex::cli {
namespace {

/// Lists the programs that psidex has taken for ripgrep on the way to this process, each between
/// colons. So a script named rg that runs psidex is tried only once.
constexpr const char* kTriedVariable = "PSIDEX_RG_TRIED";
constexpr std::ptrdiff_t kMaxNestedSearches = 16;

bool may_be_ripgrep(const std::string& path) {
  std::error_code unknown;
  return ::access(path.c_str(), X_OK) == 0 && std::filesystem::is_regular_file(path, unknown) &&
         !std::filesystem::equivalent(path, "/proc/self/exe", unknown) &&
         std::filesystem::canonical(path, unknown).filename() != "psidex";
}

bool is_script(const std::string& path) {
  std::string start;
  io::read_up_to(io::Descriptor(::open(path.c_str(), O_RDONLY | O_CLOEXEC)).get(), start, 1);
  return !start.starts_with("\177ELF");
}

/// The `given` path, or without one the first rg in PATH that is not psidex. Empty if there is
/// none.
std::string find_ripgrep(const std::string& given, const std::string& tried) {
  std::vector<std::string> places = {given};
  if (const std::string path = io::environment_value("PATH"); given.empty() && !path.empty()) {
    for (const std::string_view directory : io::split(path, ':')) {
      places.push_back(std::string(directory.empty() ? "." : directory) + "/rg");
    }
  }
  // ripgrep itself may have been tried, if the command of its --pre searches too.
  const bool may_retry = std::ranges::count(tried, ':') < 2 * kMaxNestedSearches;
  const auto found = std::ranges::find_if(places, [&](const std::string& place) {
    return may_be_ripgrep(place) &&
           (tried.find(':' + place + ':') == std::string::npos || (may_retry && !is_script(place)));
  });
  return found != places.end() ? *found : "";
}

bool is_named_rg(const char* program) { return std::filesystem::path(program).filename() == "rg"; }

}  // namespace

bool stands_for_ripgrep(int argc, char** argv) {
  return (argc > 0 && is_named_rg(argv[0])) || (argc > 1 && std::strcmp(argv[1], "rg") == 0);
}

int become_ripgrep(int argc, char** argv) {
  const std::vector<std::string> arguments(argv + (is_named_rg(argv[0]) ? 1 : 2), argv + argc);
  const std::string tried = io::environment_value(kTriedVariable);
  const std::string given = io::environment_value("PSIDEX_RG");
  const std::string ripgrep = find_ripgrep(given, tried);
  if (ripgrep.empty()) {
    say(given.empty()
            ? "cannot find ripgrep; install it as rg in PATH, or give its path in PSIDEX_RG"
            : fmt::format("cannot find ripgrep at {}, which PSIDEX_RG names", given));
    return kFailed;
  }
  ::setenv(kTriedVariable, fmt::format("{}:{}:", tried, ripgrep).c_str(), 1);

  core::RipgrepCall call{arguments};
  if (tried.empty()) {
    call = core::narrow_ripgrep_call(ripgrep, arguments,
                                     {io::environment_value("PSIDEX_INDEX"),
                                      io::environment_value("PSIDEX_RG_JSON") == "narrow"});
    const bool on_terminal = ::isatty(STDOUT_FILENO) != 0 && ::isatty(STDERR_FILENO) != 0;
    if (!io::environment_value("PSIDEX_RG_EXPLAIN").empty() ||
        (on_terminal && call.has_bad_index)) {
      say(call.explanation);
    } else if (on_terminal && call.lacks_index) {
      say("there is no index here; 'psidex build .psidex . --gitignore' at the top of the tree "
          "makes searches quicker");
    }
  }

  std::string name = "rg";
  std::vector<char*> words = {name.data()};
  for (std::string& argument : call.arguments) words.push_back(argument.data());
  words.push_back(nullptr);
  ::execv(ripgrep.c_str(), words.data());
  say(fmt::format("cannot run {}: {}", ripgrep, std::strerror(errno)));
  return kFailed;
}

}  // namespace psidex::cli
