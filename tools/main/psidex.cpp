// Loading the builder's shared libraries takes longer than most queries do. So this program links
// none of them, and executes psidex-build for the commands that write or serve an index.

#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>

#include "psidex/error.hpp"
#include "tools/commands.hpp"
#include "tools/query/rg_command.hpp"

namespace {

constexpr const char* kBuilder = "psidex-build";

[[noreturn]] void become_builder(char** argv) {
  std::error_code unknown;
  std::filesystem::path path = std::filesystem::read_symlink("/proc/self/exe", unknown);
  if (!unknown) ::execv(path.replace_filename(kBuilder).c_str(), argv);
  if (unknown || errno == ENOENT) ::execvp(kBuilder, argv);
  const int error = errno;
  throw psidex::IoError(fmt::format("cannot run {}: {}; it must lie beside psidex or in PATH",
                                    kBuilder, std::strerror(error)),
                        error);
}

}  // namespace

int main(int argc, char** argv) {
  if (psidex::cli::stands_for_ripgrep(argc, argv)) return psidex::cli::become_ripgrep(argc, argv);
  return psidex::cli::run_program({argv + 1, argv + argc},
                                  [&](const auto&, auto&) -> int { become_builder(argv); });
}
