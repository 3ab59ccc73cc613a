#pragma once

#include <string_view>

namespace psidex::server {

/// A file of tools/server that is built into the program, such as "page/index.html". Empty if there
/// is none.
[[nodiscard]] std::string_view built_in_file(std::string_view name);

}  // namespace psidex::server
