#pragma once

#include <cstdint>
#include <string>
#include <vector>

// The process's environment, and its resources within the limits of its control group and rlimits.

namespace psidex::io {

/// The memory that can be had without swapping, in bytes.
[[nodiscard]] std::uint64_t available_memory();
/// The usable cores: at least 1, and at most an equal share of the machine among `processes`.
[[nodiscard]] unsigned available_cores(unsigned processes = 1);
/// The most files that the process may have open.
[[nodiscard]] std::uint64_t descriptor_limit();
/// The process's highest resident size so far, in bytes.
[[nodiscard]] std::uint64_t peak_resident_memory();
/// Returns malloc's free memory to the kernel.
void release_freed_memory();

/// Empty if the variable is not set.
[[nodiscard]] std::string environment_value(const char* name);
/// All variables, each as NAME=VALUE.
[[nodiscard]] std::vector<std::string> environment_variables();
/// The scratch directory of queries: $TMPDIR, or /tmp.
[[nodiscard]] const char* temporary_directory();

}  // namespace psidex::io
