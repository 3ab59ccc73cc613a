#pragma once

#include <cstdint>
#include <string_view>

#include "psidex/error.hpp"
#include "psidex/query.hpp"

// RE2's memory limit does not bind its parser, and nothing interrupts its compiler. So the size of
// an expression is estimated from its tokens before RE2 sees it.

namespace psidex::core {

/// The largest size that is compiled.
inline constexpr std::uint64_t kMaxExpressionSize = 1'000'000;

/// What the checks below throw. No single expression need be at fault.
class ExpressionsTooLarge : public UsageError {
 public:
  using UsageError::UsageError;
};

/// About the number of RE2 instructions in the compiled expression, plus a charge for the shapes
/// that RE2 compiles in quadratic time. Takes linear time, and is safe on any string.
[[nodiscard]] std::uint64_t expression_size(std::string_view expression, bool ignore_case);

/// Throws if `size` is over kMaxExpressionSize.
void check_expression_size(std::uint64_t size);

/// Throws if `bytes` is over kMaxExpressionBytes.
void check_expression_bytes(std::size_t bytes);

/// Throws if the query's expressions are too large together. Small ones do not count,
/// so that a batch which compiles and frees each in its turn may hold any number of those.
void check_expression_sizes(const Query& query, const Stop& stop);

}  // namespace psidex::core
