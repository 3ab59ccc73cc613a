#pragma once

#include <string>

namespace psidex::io {

/// A glob without a slash is for the last part of a path. One with a slash is for the whole path or
/// any tail of its parts, and one that ends in a slash is for directories only.
[[nodiscard]] bool glob_matches(std::string glob, const std::string& path, bool is_directory);

}  // namespace psidex::io
