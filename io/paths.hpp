#pragma once

#include <system_error>

#include "io/file_system.hpp"

namespace psidex::io {

/// std::filesystem::absolute that throws an IoError.
[[nodiscard]] inline Path absolute_path(const Path& path) {
  std::error_code error;
  Path result = std::filesystem::absolute(path, error);
  if (error) throw_io_error("find", path, error.value());
  return result;
}

}  // namespace psidex::io
