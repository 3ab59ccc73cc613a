#include "psidex/index.hpp"

namespace psidex {

std::string_view version() { return PSIDEX_VERSION; }

}  // namespace psidex
