#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <type_traits>

#include "core/base/bits.hpp"
#include "core/base/cpu.hpp"
#include "io/part.hpp"

#if defined(__x86_64__)
#include <emmintrin.h>
#endif

// The order-k model is stored as an automaton, which the coders use in place. A node stands for a
// context of up to k bytes, and a context with too many edges is a chain of nodes. Each edge has a
// share of the probability and a target node. An edge either yields a byte or is the escape, which
// yields nothing and backs off.
//
// A node's address is that of its bounds, which are the 16-bit cumulative shares of its edges. The
// 32-bit edges run backward from that address, so that neither array needs a length.

namespace psidex::core {

inline constexpr io::SectionTag kTextModelSection = 0;
/// The text part's parameters.
inline constexpr std::size_t kTextOrderParameter = 0;
inline constexpr std::size_t kTextRootParameter = 1;

inline constexpr unsigned kMaxNodeEdges = 16;
inline constexpr unsigned kShareBits = 12;
/// The shares of a node's edges add up to this.
inline constexpr std::uint32_t kShareTotal = 1U << kShareBits;
/// The size of an edge and its bound.
inline constexpr std::size_t kModelBytesPerEdge = 6;
/// A model has this many zero bytes at both ends, so any node can be searched as if it were full.
inline constexpr std::size_t kModelMargin = 64;

struct ModelEdge {
  /// The label of an escape. Any other label is a byte.
  static constexpr std::uint32_t kEscape = 256;

  std::uint32_t word;

  /// `target` must be even and below 2^24.
  [[nodiscard]] static ModelEdge of(std::uint32_t label, std::uint32_t target) {
    return {target << 8 | label};
  }
  [[nodiscard]] static std::uint64_t address(std::uint64_t node, unsigned index) {
    return node - sizeof(ModelEdge) * (index + 1);
  }
  [[nodiscard]] std::uint8_t byte() const { return static_cast<std::uint8_t>(word); }
  /// Returns 0 for an escape, and otherwise 1.
  [[nodiscard]] std::uint32_t bytes_yielded() const { return (~word >> 8) & 1; }
  [[nodiscard]] std::uint32_t target() const { return (word >> 9) * 2; }
};

/// An edge's quantised probability, as the slots [start, start + size) of kShareTotal.
struct Share {
  std::uint32_t start;
  std::uint32_t size;

  /// If `index` is 0, this reads and ignores the 16 bits before the node.
  [[nodiscard]] static Share of(const std::uint8_t* node, unsigned index) {
    const auto bounds = load<std::uint32_t>(node + 2 * std::ptrdiff_t{index} - 2);
    const std::uint32_t start = bounds & ((0U - index) >> 16);
    return {start, (bounds >> 16) - start};
  }
};

/// Calls body(std::true_type) if vector instructions may search nodes, else body(std::false_type).
template <class Body>
void with_best_node_search(const Body& body) {
#if defined(__x86_64__)
  if (use_wide_instructions.load(std::memory_order_relaxed)) {
    run_wide([&] { body(std::true_type{}); });
    return;
  }
#endif
  body(std::false_type{});
}

/// Returns the index of the edge that yields `byte`, or of the escape. The model must be valid.
template <bool kVector>
[[nodiscard]] unsigned edge_of_byte(const std::uint8_t* node, std::uint8_t byte) {
#if defined(__x86_64__)
  if constexpr (kVector) {
    const auto matches = [&](const std::uint8_t* edges) {
      const __m128i mask = _mm_set1_epi32(0x1FF);
      const __m128i labels = _mm_packs_epi32(_mm_and_si128(load<__m128i>(edges), mask),
                                             _mm_and_si128(load<__m128i>(edges + 16), mask));
      return _mm_or_si128(_mm_cmpeq_epi16(labels, _mm_set1_epi16(byte)),
                          _mm_cmpgt_epi16(labels, _mm_set1_epi16(0xFF)));
    };
    const __m128i found = _mm_packs_epi16(matches(node - 64), matches(node - 32));
    return std::countl_zero(static_cast<unsigned>(_mm_movemask_epi8(found)) << 16 | 1U);
  }
#endif
  for (unsigned index = 0;; ++index) {
    const auto edge = load<ModelEdge>(node - sizeof(ModelEdge) * (index + 1));
    if (edge.bytes_yielded() == 0 || edge.byte() == byte) return index;
  }
}

/// A valid model in the builder's memory.
struct TextModel {
  io::Bytes bytes;
  /// The node of the empty context, from which every byte can be reached.
  std::uint32_t root = 0;
};

}  // namespace psidex::core
