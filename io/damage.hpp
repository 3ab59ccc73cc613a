#pragma once

#include <string_view>

#include "io/file_system.hpp"
#include "psidex/error.hpp"

namespace psidex::io {

/// Throws the DamagedIndex for a file of an index.
[[noreturn]] inline void throw_damaged(const Path& file, std::string_view cause) {
  throw DamagedIndex("the index is damaged: " + file.string() + ": " + std::string(cause) +
                     "; restore it from a copy or build it again");
}

}  // namespace psidex::io
