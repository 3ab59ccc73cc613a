#pragma once

#include <initializer_list>
#include <string_view>

#include "psidex/index.hpp"
#include "tools/arguments/arguments.hpp"

// From the options that the searching commands share to the library's structures.

namespace psidex::cli {

/// From --limit, --sorted and --threads.
[[nodiscard]] QueryOptions query_options(const Arguments& arguments);

/// Everything but the patterns. With --explain, plans go to standard error, each under
/// `*patterns_before` plus its pattern's index.
[[nodiscard]] Query query_of(const Arguments& arguments,
                             const std::uint64_t* patterns_before = nullptr);

/// Refuses `option` together with any of `others`.
void refuse_together(const Arguments& arguments, std::string_view option,
                     std::initializer_list<std::string_view> others);
/// If `option` is given, warns of each of `others` that is, since it then has no effect.
void warn_of_idle(const Arguments& arguments, std::string_view option,
                  std::initializer_list<std::string_view> others);
/// Whether `option` is given, and its `opposite` not after it. Warns if it overrides that.
[[nodiscard]] bool prevails(const Arguments& arguments, std::string_view option,
                            std::string_view opposite);

}  // namespace psidex::cli
