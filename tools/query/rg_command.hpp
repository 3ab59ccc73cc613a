#pragma once

namespace psidex::cli {

/// Whether the program was started as `psidex rg`, or through a link named rg.
[[nodiscard]] bool stands_for_ripgrep(int argc, char** argv);

/// Replaces such a process with the installed ripgrep, on fewer files where an index allows.
/// Returns an exit code only if ripgrep cannot be run. This comes before run_program(), since
/// ripgrep parses its own arguments and must inherit the signals and streams as they are.
[[nodiscard]] int become_ripgrep(int argc, char** argv);

}  // namespace psidex::cli
