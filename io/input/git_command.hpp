#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "io/scratch.hpp"

namespace psidex::io {

/// Runs git in `directory`, within the work tree `top`, and calls `visit` with each NUL-terminated
/// item of its output. git starts no program that a repository's settings name, and fetches
/// nothing. Returns git's exit code, or −1 if git could not be run. `scratch` can cancel the wait.
int run_git(const Path& top, const Path& directory, const std::vector<std::string>& arguments,
            const Scratch& scratch, const std::function<void(std::string_view)>& visit);

}  // namespace psidex::io
