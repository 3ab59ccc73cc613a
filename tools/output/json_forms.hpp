#pragma once

#include "tools/output/json.hpp"

// The library's answers as JSON, the same for every front. Each adds its keys to an open object.

namespace psidex::cli {

JsonWriter& write_info(JsonWriter& json, const IndexInfo& info);

}  // namespace psidex::cli
