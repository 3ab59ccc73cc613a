#pragma once

#include <cstdint>

// What the machine, and the container around the process, let it use.

namespace psidex::io {

/// The memory that can be had without swapping, in bytes.
[[nodiscard]] std::uint64_t available_memory();
/// At least 1, and at most an equal share of the machine among `processes`.
[[nodiscard]] unsigned available_cores(unsigned processes = 1);
/// The process's highest resident size so far, in bytes.
[[nodiscard]] std::uint64_t peak_resident_memory();
/// Has malloc give what it holds unused back to the kernel.
void release_freed_memory();
/// Where a query keeps what outgrows its memory: $TMPDIR, or /tmp.
[[nodiscard]] const char* temporary_directory();

}  // namespace psidex::io
