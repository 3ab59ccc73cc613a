#pragma once

#include <memory>
#include <string>

#include "io/input/byte_stream.hpp"
#include "io/input/diagnostics.hpp"
#include "io/scratch.hpp"

namespace psidex::io {

/// A file that was there when its directory was listed, and is gone.
class VanishedInput : public BadInput {
 public:
  using BadInput::BadInput;
};

/// Opens the file that was `listed` at `path`, even if log rotation has renamed it within its
/// directory, and reads from offset `from`. `diagnostics` records a rename, and at the file's end
/// any change other than growth. It must outlive the result.
[[nodiscard]] std::unique_ptr<ByteSource> open_listed_file(const std::string& path,
                                                           const FileStatus& listed,
                                                           const Scratch& scratch,
                                                           FileDiagnostics& diagnostics,
                                                           std::uint64_t from = 0);

}  // namespace psidex::io
