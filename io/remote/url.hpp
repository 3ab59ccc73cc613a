#pragma once

#include <string_view>

namespace psidex::io {

inline constexpr std::string_view kS3Scheme = "s3://";

[[nodiscard]] inline bool is_s3_url(std::string_view location) {
  return location.starts_with(kS3Scheme);
}

/// Whether an index's location is a URL, and not a directory.
[[nodiscard]] inline bool is_url(std::string_view location) {
  return is_s3_url(location) || location.starts_with("http://") || location.starts_with("https://");
}

}  // namespace psidex::io
