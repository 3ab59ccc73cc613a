#pragma once

#include <memory>
#include <string>

#include "io/input/byte_stream.hpp"
#include "io/input/findings.hpp"
#include "io/scratch.hpp"

namespace psidex::io {

/// A file that was there when its directory was listed, and is gone.
class VanishedInput : public BadInput {
 public:
  using BadInput::BadInput;
};

/// Opens the file that had the status `listed` under `path`, even if it has since been renamed
/// within its directory, as a log is. `findings`, which must outlive the result, learns if the name
/// has changed hands, and at the file's end if it changed in any way but by growing. Reading
/// starts at the offset `from`.
[[nodiscard]] std::unique_ptr<ByteSource> open_listed_file(const std::string& path,
                                                           const FileStatus& listed,
                                                           const Scratch& scratch,
                                                           Findings& findings,
                                                           std::uint64_t from = 0);

}  // namespace psidex::io
