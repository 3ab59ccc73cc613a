#pragma once

#include <vector>

#include "core/structures/trie/layout.hpp"
#include "io/page.hpp"

// A prefix code for each context of a fork's symbols, shared by all tries of a shard. A symbol that
// a code lacks follows its escape.

namespace psidex::core {

/// Counts symbols, and then gives their codes. Holds 1.2 MiB.
class ForkCodeBook {
 public:
  struct Code {
    /// The first bit lowest.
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

  /// Counts at first, and then codes above their lengths.
  std::vector<std::uint32_t> entries_ =
      std::vector<std::uint32_t>(std::size_t{Subtrie::kContexts} * kForkSymbols);
};

/// The next symbol of `page`, which is below kForkSymbols. `codes` is a view of the whole section.
[[nodiscard]] unsigned read_fork_symbol(io::Bytes codes, unsigned context, BitReader& in,
                                        const io::Page& page);

}  // namespace psidex::core
