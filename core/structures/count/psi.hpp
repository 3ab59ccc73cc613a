#pragma once

#include "core/structures/count/counter.hpp"

// Backward search over Ψ (Mäkinen and Navarro). Row i ≥ 1, whose suffix starts with symbol c, has
// the key c·n + Ψ(i) + 1, and row 0 has the key 0. Keys ascend with the rows, so extending a range
// takes two searches for a key. A page holds runs of consecutive keys, in groups that each have a
// sample. The first key of each page is resident.

namespace psidex::core::counting {

[[nodiscard]] constexpr std::uint64_t psi_key(std::uint64_t length, Symbol symbol, Row psi) {
  return symbol * length + psi + 1;
}

/// The number of runs in a group.
inline constexpr std::size_t kPsiGroupRuns = 32;

/// Starts a page. The samples follow. Each has its group's first key and first row, relative to the
/// page's, and the bit offset of the group's code from the end of the samples.
struct PsiPageHeader {
  std::uint64_t first_key;
  Row first_row;
  std::uint32_t runs;
  std::uint8_t key_width;
  std::uint8_t row_width;
  std::uint8_t offset_width;
  std::uint8_t unused;

  [[nodiscard]] std::uint64_t sample_width() const {
    return std::uint64_t{key_width} + row_width + offset_width;
  }
};
static_assert(sizeof(PsiPageHeader) == 24);

[[nodiscard]] std::unique_ptr<Counter> open_psi(const io::PartFile& part, const ShardShape& shape);
void write_psi(io::PartWriter& part, const BwtSource& bwt);

}  // namespace psidex::core::counting
