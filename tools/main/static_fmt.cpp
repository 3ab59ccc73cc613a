// Debian has no static fmt, and the shared one loads the shared C++ runtime. This compiles in the
// one function behind fmt::format, so that the linker can drop both. fmt::join and the formatters
// of dates need more of fmt, so the code of queries does without them.

#undef FMT_SHARED
#define FMT_HEADER_ONLY
#include <fmt/format.h>

namespace psidex::cli {

[[gnu::used]] std::string (*const kKeptFormat)(fmt::string_view, fmt::format_args) = fmt::vformat;

}  // namespace psidex::cli
