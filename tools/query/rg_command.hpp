#pragma once

#include <string>
#include <vector>

namespace psidex::cli {

/// Replaces this process with the installed ripgrep, on fewer files where an index allows. Returns
/// an exit code only if ripgrep cannot be run.
[[nodiscard]] int become_ripgrep(const std::vector<std::string>& arguments);

}  // namespace psidex::cli
