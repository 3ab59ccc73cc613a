#pragma once

#include <functional>
#include <string>
#include <vector>

#include "tools/output/output.hpp"
#include "tools/request/request.hpp"

namespace psidex::cli {

/// Runs `body` with standard output, and returns its exit code. This is the one place where an
/// exception becomes a message and kFailed. A closed pipe ends the body quietly.
[[nodiscard]] int run_guarded(const std::function<int(Output&)>& body);

using CommandRunner = std::function<int(const Request&, Output&)>;

/// The whole of psidex. `words` are the arguments after the program's name, and `indexing` runs the
/// commands that write an index.
[[nodiscard]] int run_program(const std::vector<std::string>& words, const CommandRunner& indexing);

}  // namespace psidex::cli
