#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "psidex/build.hpp"
#include "tools/arguments/arguments.hpp"

namespace psidex::cli {

/// What the arguments of a command that writes an index ask for.
struct BuildRequest {
  std::filesystem::path index;
  std::vector<std::string> inputs;
  BuildOptions options;  ///< Without callbacks.
  bool dry_run = false;
  bool json = false;
  bool quiet = false;
};

[[nodiscard]] InputOptions input_options(const Arguments& arguments);

/// Throws a UsageError for a malformed value. Whether the values go together is for the library.
[[nodiscard]] BuildRequest build_request(const Arguments& arguments);

}  // namespace psidex::cli
