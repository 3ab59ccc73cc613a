#pragma once

#include "tools/server/routes.hpp"

namespace psidex::server {

/// The routes of a token index. Their keys, and those of their answers, are infini-gram's.
[[nodiscard]] std::span<const Route> token_routes();

}  // namespace psidex::server
