#pragma once

#include <memory>

#include "tools/python/native/values.hpp"
#include "tools/request/request.hpp"

namespace psidex::python {

/// The request of the Python function `name`. `options` are its caller's keywords, and `operands`
/// its other arguments. None stands for the default. Raises TypeError for an unknown keyword or a
/// value of the wrong type. Needs the GIL.
[[nodiscard]] std::shared_ptr<const cli::Request> request_of(std::string_view name,
                                                             cli::Scope scope,
                                                             const nb::dict& options,
                                                             const nb::dict& operands);

}  // namespace psidex::python
