#pragma once

#include "core/query/collection.hpp"

namespace psidex::core {

[[nodiscard]] VerifyReport verify(const Collection& collection, const VerifyOptions& options);

}  // namespace psidex::core
