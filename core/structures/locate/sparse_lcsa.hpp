#pragma once

#include <memory>

#include "core/base/bits.hpp"
#include "core/structures/count/counter.hpp"
#include "core/structures/locate/locator.hpp"

// With a stride S, the LCSA keeps only the cells that are multiples of S, divides them by S, and
// marks their rows. Any other row reaches a marked row within S − 1 steps of LF.

namespace psidex::core {

/// Returns the shape that the LCSA of the kept cells sees.
[[nodiscard]] inline ShardShape kept_shape(ShardShape shape, std::uint64_t stride) {
  shape.length = divide_up(shape.length, stride);
  return shape;
}

/// The counter must step by LF. It and the part must outlive the result. Opening reads nothing.
[[nodiscard]] std::unique_ptr<Locator> open_sparse_lcsa(const io::PartFile& part,
                                                        const ShardShape& shape,
                                                        std::uint64_t stride,
                                                        const Counter& counter);

}  // namespace psidex::core
