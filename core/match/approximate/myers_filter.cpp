#include "core/match/approximate/myers_filter.hpp"

#include <algorithm>
#include <bit>

#include "core/base/bits.hpp"
#include "core/base/cpu.hpp"

namespace psidex::core::sequences {
namespace {

constexpr std::size_t kMyersStripes = 4;
/// Lane 2i + s follows strand s through stripe i.
using MyersLanes = std::uint32_t __attribute__((vector_size(8 * kMyersStripes)));
using MyersLanePairs = std::uint64_t __attribute__((vector_size(8 * kMyersStripes)));

}  // namespace

MyersFilter::MyersFilter(std::span<const Strand> strands, unsigned edits)
    : strands_(strands.size()),
      width_(static_cast<std::uint32_t>(std::min(strands.front().size(), kPositions))),
      edits_(edits) {
  const std::uint64_t spare = low_mask(kPositions - width_);
  accepting_.fill(spare << kPositions | spare);
  for (std::size_t strand = 0; strand < strands_; ++strand) {
    for (std::size_t index = 0; index < width_; ++index) {
      for (const std::uint8_t byte : strands[strand].accepted(index)) {
        accepting_[byte] |= std::uint64_t{1} << (kPositions * (strand + 1) - 1 - index);
      }
    }
  }
}

void MyersFilter::find(std::string_view text, std::size_t count, Starts& starts) const {
  for (auto& each : starts) each.clear();
  const std::size_t stripe = divide_up(count, kMyersStripes);
  // Whatever the padding matches can only add starts.
  std::string padded;
  if (const std::size_t needed = kMyersStripes * stripe + reach(); text.size() < needed) {
    padded.reserve(needed);
    padded.append(text).resize(needed);
    text = padded;
  }
  const std::uint8_t* const bytes = io::as_bytes(text).data();
  with_best_instructions([&] {
    // The papers' Pv and Mv, and the distance less K + 1, whose sign thus tells a start.
    MyersLanes rises = MyersLanes{} + ~static_cast<std::uint32_t>(low_mask(kPositions - width_));
    MyersLanes falls{};
    MyersLanes excess = MyersLanes{} + (width_ - edits_ - 1);
    for (std::size_t at = stripe + reach(); at > 0;) {
      MyersLanes found{};
      for (const std::size_t stop = at - std::min(at, kPositions); at > stop;) {
        const std::uint8_t* const next = bytes + --at;
        const MyersLanePairs pairs{accepting_[next[0]], accepting_[next[stripe]],
                                   accepting_[next[2 * stripe]], accepting_[next[3 * stripe]]};
        const auto equal = reinterpret_cast<MyersLanes>(pairs);
        const MyersLanes vertical = equal | falls;
        const MyersLanes horizontal = (((equal & rises) + rises) ^ rises) | equal;
        const MyersLanes up = falls | ~(horizontal | rises);
        const MyersLanes down = rises & horizontal;
        excess += (up >> 31) - (down >> 31);
        rises = down << 1 | ~(vertical | up << 1);
        falls = up << 1 & vertical;
        found = found << 1 | excess >> 31;
      }
      for (std::size_t lane = 0; lane < 2 * kMyersStripes; ++lane) {
        for (std::uint32_t bits = lane % 2 < strands_ ? found[lane] : 0; bits != 0;
             bits &= bits - 1) {
          const std::size_t within = at + std::countr_zero(bits);
          const std::size_t start = lane / 2 * stripe + within;
          if (within < stripe && start < count) {
            starts[lane % 2].push_back(static_cast<std::uint32_t>(start));
          }
        }
      }
    }
  });
  for (auto& each : starts) std::ranges::sort(each);
}

}  // namespace psidex::core::sequences
