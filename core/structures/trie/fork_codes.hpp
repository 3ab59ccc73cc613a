#pragma once

#include <vector>

#include "core/structures/trie/layout.hpp"
#include "io/page.hpp"

// All tries of a shard share one prefix code for each context of a fork's symbols. A symbol that
// has no code in its context is written as an escape followed by raw bits.

namespace psidex::core {

/// Counts the forks' symbols, and then gives their codes. Uses 1.2 MiB.
class ForkCodeBook {
 public:
  struct Code {
    /// The code's first bit is the lowest.
    std::uint32_t bits;
    unsigned length;
  };

  void count(unsigned context, unsigned symbol) { ++entries_[context * kForkSymbols + symbol]; }
  /// Ends the counting, and writes the codes for read_fork_symbol().
  void choose(io::Spool& section);

  [[nodiscard]] Code code(unsigned context, unsigned symbol) const {
    const std::uint32_t entry = entries_[context * kForkSymbols + symbol];
    return {entry >> kLengthBits, entry & ((1U << kLengthBits) - 1)};
  }

 private:
  static constexpr unsigned kLengthBits = 5;

  [[nodiscard]] std::vector<std::uint16_t> choose_code(std::span<std::uint32_t> entries);

  /// Each entry is a count until choose() is called, and then code << kLengthBits | length.
  std::vector<std::uint32_t> entries_ =
      std::vector<std::uint32_t>(std::size_t{Subtrie::kContexts} * kForkSymbols);
};

/// Decodes the next symbol, which is below kForkSymbols. `codes` is a view of the whole section.
[[nodiscard]] unsigned read_fork_symbol(io::Bytes codes, unsigned context, BitReader& in,
                                        const io::Page& page);

}  // namespace psidex::core
