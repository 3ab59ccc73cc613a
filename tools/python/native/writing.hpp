#pragma once

#include "tools/arguments/arguments.hpp"
#include "tools/python/native/job.hpp"

namespace psidex::python {

/// The keyword "words", read as the command line reads what follows `command`.
[[nodiscard]] cli::Arguments arguments_of(std::string_view command, const Keywords& keywords);

/// build, add, estimate, merge, status, update, watch or remove. Reports come as JSON.
[[nodiscard]] Work writing_work(std::string_view name, const Keywords& keywords);

}  // namespace psidex::python
