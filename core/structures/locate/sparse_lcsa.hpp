#pragma once

#include <memory>

#include "core/structures/count/counter.hpp"
#include "core/structures/locate/locator.hpp"
#include "core/structures/locate/mark_rule.hpp"
#include "core/structures/text/text_store.hpp"

// A sparse LCSA keeps only the cells of the positions that a MarkRule marks, and marks their rows.
// Any other row reaches a marked row in fewer steps of LF than the stride.

namespace psidex::core {

/// Returns the shape that the LCSA of the kept cells sees. Every kept cell is below its length.
[[nodiscard]] inline ShardShape kept_shape(ShardShape shape, MarkRule rule) {
  shape.length = divide_up(shape.length, rule.unit());
  return shape;
}

/// The counter must step by LF. Without `text`, every listing steps to the left. The arguments must
/// outlive the result. Opening reads nothing.
[[nodiscard]] std::unique_ptr<Locator> open_sparse_lcsa(const io::PartFile& part,
                                                        const ShardShape& shape, MarkRule rule,
                                                        const Counter& counter,
                                                        const TextStore* text = nullptr);

}  // namespace psidex::core
