#pragma once

#include "core/index/collection.hpp"

namespace psidex::core {

[[nodiscard]] VerifyReport verify(const Collection& collection, const VerifyOptions& options);

}  // namespace psidex::core
