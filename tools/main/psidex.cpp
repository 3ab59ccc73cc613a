// Loading the builder's shared libraries takes longer than most queries do. So this program links
// none of them, and becomes psidex-build for the commands that write an index.

#include <unistd.h>

#include <cerrno>

#include "io/file_system.hpp"
#include "tools/program.hpp"

int main(int argc, char** argv) {
  const auto become_builder = [&](const psidex::cli::Arguments&, psidex::cli::Output&) -> int {
    std::error_code unknown;  // Without /proc the path is a bare name, which is sought in PATH.
    const auto builder =
        std::filesystem::read_symlink("/proc/self/exe", unknown).replace_filename("psidex-build");
    ::execvp(builder.c_str(), argv);
    psidex::io::throw_io_error("run the builder, which must lie beside psidex, at", builder, errno);
  };
  return psidex::cli::run_program({argv + 1, argv + argc}, become_builder);
}
