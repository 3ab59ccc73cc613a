#pragma once

#include <memory>

#include "core/structures/count/counter.hpp"
#include "core/structures/locate/locator.hpp"
#include "core/structures/text/text_store.hpp"

// The self-index: cells and text are found by walking with a Counter from samples. The locate part
// holds the samples of the suffix array and of its inverse. Everything passed in must outlive the
// result, and opening reads nothing.

namespace psidex::core {

/// Beyond this rate, samples take next to no room and each match takes a long walk.
inline constexpr std::uint64_t kMaxSampleRate = std::uint64_t{1} << 16;

/// Throws a UsageError unless 1 ≤ rate ≤ kMaxSampleRate.
void check_sample_rate(std::uint64_t rate);

class SampledLocator : public Locator {
 public:
  /// The inverse suffix array.
  [[nodiscard]] virtual Row row_of(io::PageReader& reader, Position position) const = 0;
};

[[nodiscard]] std::unique_ptr<SampledLocator> open_sampled_locator(const io::PartFile& locate_part,
                                                                   const ShardShape& shape,
                                                                   const Counter& counter);

/// The text of a shard without a text store. Its text part holds only newline counts.
[[nodiscard]] std::unique_ptr<TextStore> open_sampled_text(const io::PartFile& text_part,
                                                           const io::PartFile& locate_part,
                                                           const ShardShape& shape,
                                                           const Counter& counter);

}  // namespace psidex::core
