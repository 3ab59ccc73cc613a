#pragma once

#include <memory>

#include "core/structures/count/counter.hpp"
#include "core/structures/locate/locator.hpp"
#include "core/structures/text/text_store.hpp"

// The self-index finds cells and text by walking from samples with a Counter. The locate part holds
// the samples of the suffix array and of its inverse. The arguments of each open function must
// outlive its result, and opening reads nothing.

namespace psidex::core {

class SampledLocator : public Locator {
 public:
  /// Returns the row of the suffix at `position`: one cell of the inverse suffix array.
  [[nodiscard]] virtual Row row_of(io::PageReader& reader, Position position) const = 0;
};

[[nodiscard]] std::unique_ptr<SampledLocator> open_sampled_locator(const io::PartFile& locate_part,
                                                                   const ShardShape& shape,
                                                                   const Counter& counter);

/// Opens the text of a shard that stores no text, and whose text part holds only newline counts.
[[nodiscard]] std::unique_ptr<TextStore> open_sampled_text(const io::PartFile& text_part,
                                                           const io::PartFile& locate_part,
                                                           const ShardShape& shape,
                                                           const Counter& counter);

}  // namespace psidex::core
