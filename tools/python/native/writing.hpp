#pragma once

#include "tools/python/native/job.hpp"

namespace psidex::python {

/// build, add, estimate, merge, status, update, watch or remove. Reports come as JSON. For the
/// arguments, see request_of().
[[nodiscard]] Work writing_work(std::string_view name, const nb::dict& options,
                                const nb::dict& operands);

}  // namespace psidex::python
