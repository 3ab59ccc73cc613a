#include "core/structures/text/segment_decoder.hpp"

#include <algorithm>
#include <array>
#include <bit>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

// Clang flattens only one level of calls into run_wide(), so the loops here ask to be inlined.

namespace psidex::core {
namespace {

/// The number of segments that are decoded at once.
constexpr std::size_t kDecodingLanes = 128;
/// With fewer jobs, the longer latencies of AVX-512 outweigh its width.
constexpr std::size_t kJobsForWidest = 64;
/// With this many steps, a round's output fits in 32 bits and its input in 64 bits.
constexpr unsigned kStepsInRound = 4;
/// This many segments touch most pages of a model.
constexpr std::size_t kJobsForWholeModel = 128;
/// The lowest valid address of a node: that of a first node with one edge.
constexpr std::uint32_t kLowestNode = kModelMargin + sizeof(ModelEdge);

/// Returns the rANS slot in both halves of a word, from which a vector is filled without a shuffle.
std::uint32_t doubled_slot(std::uint32_t state) {
  const std::uint32_t slot = state % kShareTotal;
  return slot | slot << 16;
}

/// Returns a mask with two bits for each of a node's edges. The lowest set bits belong to the first
/// edge whose bound exceeds the slot, and so give the byte offset of that bound.
std::uint32_t edge_mask(std::false_type, const std::uint8_t* node, std::uint32_t slots) {
  constexpr std::uint64_t kOnes = 0x0001000100010001;
  const std::uint64_t gaps = (0x7FFF - (slots >> 16)) * kOnes;
  for (unsigned at = 0; at < 2 * kMaxNodeEdges; at += 8) {
    // Four bounds are compared at a time. Only bytes after the node's last bound can carry.
    const std::uint64_t above = (load<std::uint64_t>(node + at) + gaps) >> 15 & kOnes;
    if (above != 0) return 3U << (at + std::countr_zero(above) / 8);
  }
  return 0;
}

#if defined(__x86_64__)
[[PSIDEX_WIDE_TARGET]] inline std::uint32_t edge_mask(std::true_type, const std::uint8_t* node,
                                                      std::uint32_t slots) {
  const __m256i bounds = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(node));
  const __m256i above = _mm256_cmpgt_epi16(bounds, _mm256_set1_epi32(static_cast<int>(slots)));
  return static_cast<std::uint32_t>(_mm256_movemask_epi8(above));
}
#endif

/// A model that may be damaged. Any address between its margins is safe to search as a node.
struct UntrustedModel {
  [[nodiscard]] std::uint32_t safe(std::uint32_t node) const {
    return std::min(node - kLowestNode, node_range) + kLowestNode;
  }

  /// Must be called before a node is searched, unless the whole model is `loaded`.
  void load_node(std::uint32_t node) const {
    static_cast<void>(section.at(reader, node - kLowestNode));
    static_cast<void>(section.at(reader, node - sizeof(ModelEdge)));
  }

  /// Prefetches the first edges and the bounds of an edge's target, which may be out of range.
  [[gnu::always_inline]] void prefetch_target(ModelEdge edge) const {
    const std::uint8_t* const target = bytes + (edge.word >> 8);
    __builtin_prefetch(target - 16);
    __builtin_prefetch(target + 31);
  }

  /// An edge, the bounds before and after the edge, and the result of edge_mask().
  struct Found {
    ModelEdge edge;
    std::uint32_t bounds;
    std::uint32_t mask;
  };

  template <class Vector>
  [[nodiscard, gnu::always_inline]] Found find_edge(std::uint32_t node, std::uint32_t slots) const {
    const std::uint8_t* const at = bytes + node;
    const std::uint32_t mask = edge_mask(Vector{}, at, slots);
    const std::ptrdiff_t offset = static_cast<unsigned>(std::countr_zero(mask));
    const auto edge = load<ModelEdge>(at - sizeof(ModelEdge) - 2 * offset);
    prefetch_target(edge);
    return {edge, load<std::uint32_t>(at - 2 + offset), mask};
  }

  io::PageReader& reader;
  const io::Section& section;
  const std::uint8_t* bytes;
  std::uint32_t root;
  std::uint32_t node_range;
  bool loaded;
};

/// Returns the coder's state after a step and before any refill. Edge 0 starts at 0.
std::uint32_t state_after(std::uint32_t state, std::uint32_t bounds, std::uint32_t mask) {
  const std::uint32_t start = bounds & 0xFFFF & (mask % 2 - 1);
  return ((bounds >> 16) - start) * (state >> kShareBits) + state % kShareTotal - start;
}

/// The decoder's state within one coded segment.
struct OpenedSegment {
  /// Advances to the next coded segment of `jobs`, copying any raw segments before it. Returns
  /// false if no coded segment is left.
  bool open(std::span<const SegmentJob>& jobs) {
    while (!jobs.empty()) {
      const SegmentJob& job = jobs.front();
      jobs = jobs.subspan(1);
      if (job.code_size >= job.length) {
        std::memcpy(job.out, job.code, job.wanted);
        continue;
      }
      const unsigned state_bytes = job.code_size <= 4 ? job.code_size : 4 - job.code_size % 2;
      *this = {job.code + state_bytes, job.code + job.code_size, job.out, job.out + job.wanted,
               static_cast<std::uint32_t>(load_bits(job.code, 0, 8 * state_bytes))};
      return true;
    }
    return false;
  }

  const std::uint8_t* in;
  const std::uint8_t* in_end;
  std::uint8_t* out;
  std::uint8_t* out_end;
  std::uint32_t state;
};

/// Decodes one or two segments in registers, since so few are bound by the latency of a step.
/// Returns false if a segment takes more steps than the encoder allows.
template <class Vector>
[[gnu::always_inline]] inline bool decode_pair(const UntrustedModel model,
                                               std::span<const SegmentJob> jobs) {
  const auto step = [&](OpenedSegment & segment, std::uint32_t & node)
      __attribute__((always_inline)) {
    if (!model.loaded) model.load_node(node);
    // The first edge is the likeliest, and is known sooner than which is taken.
    model.prefetch_target(load<ModelEdge>(model.bytes + ModelEdge::address(node, 0)));
    const auto [edge, bounds, mask] = model.find_edge<Vector>(node, doubled_slot(segment.state));
    node = model.safe(edge.target());
    const std::uint32_t next = state_after(segment.state, bounds, mask);
    const std::uint32_t floor = segment.in != segment.in_end ? kLowestCoderState : 0;
    const auto refill = static_cast<std::uint32_t>((std::int64_t{next} - floor) >> 63);
    segment.state = next << (refill & 16) | (load<std::uint16_t>(segment.in) & refill);
    segment.in += refill & 2;
    *segment.out = edge.byte();
    segment.out += edge.bytes_yielded();
  };
  OpenedSegment first{};
  OpenedSegment second{};
  if (first.open(jobs)) second.open(jobs);
  std::uint32_t first_node = model.root;
  std::uint32_t second_node = model.root;
  for (std::size_t steps = 0; first.out != first.out_end || second.out != second.out_end; ++steps) {
    if (steps == kMaxSegmentSteps) return false;
    if (first.out != first.out_end) step(first, first_node);
    if (second.out != second.out_end) step(second, second_node);
  }
  return true;
}

/// Decodes many segments side by side, one in each lane. The lanes find their edges independently,
/// so the cache misses overlap, and the compiler vectorises the arithmetic. Input and output move
/// once a round, so a lane may run for a few steps past its last byte.
template <class Vector, std::size_t kLanesInVector>
class DecodingLanes {
 public:
  DecodingLanes(const UntrustedModel& model, std::span<const SegmentJob> jobs)
      : model_(model), jobs_(jobs) {}

  /// Returns false if the segments take more steps than the encoder allows.
  [[gnu::always_inline]] bool decode() {
    std::size_t rounds_left = jobs_.size() * kMaxSegmentSteps / kStepsInRound;
    std::size_t active = 0;
    while (active < kDecodingLanes && start(active)) ++active;
    while (active > 0) {
      if (rounds_left-- == 0) return false;
      for_vectors(active, [&](std::size_t lane) { round_at_[lane] = out_at_[lane]; });
      for (unsigned step = 0; step < kStepsInRound; ++step) {
        find_edges(active);
        take_edges(active);
      }
      for_vectors(active, [&](std::size_t lane) {
        const std::int32_t count = out_at_[lane] - round_at_[lane];
        bytes_[lane] >>= (32 - 8 * count) & 31;
      });
      for (std::size_t lane = active; lane-- > 0;) {
        if (end_round(lane) && !start(lane)) move(--active, lane);
      }
    }
    return true;
  }

 private:
  using Numbers = std::array<std::uint32_t, kDecodingLanes>;
  using Offsets = std::array<std::int32_t, kDecodingLanes>;

  bool start(std::size_t lane) {
    OpenedSegment segment;
    if (!segment.open(jobs_)) return false;
    node_[lane] = model_.root;
    state_[lane] = segment.state;
    slots_[lane] = doubled_slot(segment.state);
    in_end_[lane] = segment.in_end;
    in_at_[lane] = static_cast<std::int32_t>(segment.in - segment.in_end);
    out_end_[lane] = segment.out_end;
    out_at_[lane] = static_cast<std::int32_t>(segment.out - segment.out_end);
    load_words(lane);
    return true;
  }

  void move(std::size_t from, std::size_t to) {
    node_[to] = node_[from];
    state_[to] = state_[from];
    slots_[to] = slots_[from];
    in_end_[to] = in_end_[from];
    in_at_[to] = in_at_[from];
    out_end_[to] = out_end_[from];
    out_at_[to] = out_at_[from];
    load_words(to);
  }

  void load_words(std::size_t lane) {
    const std::uint8_t* const in = in_end_[lane] + in_at_[lane];
    next_words_[lane] = load<std::uint32_t>(in);
    later_words_[lane] = load<std::uint32_t>(in + 4);
  }

  [[gnu::always_inline]] void find_edges(std::size_t active) {
    const UntrustedModel model = model_;
    for (std::size_t lane = 0; !model.loaded && lane < active; ++lane) model.load_node(node_[lane]);
#pragma GCC unroll 4
    for (std::size_t lane = 0; lane < active; ++lane) {
      const auto [edge, bounds, mask] = model.find_edge<Vector>(node_[lane], slots_[lane]);
      edge_[lane] = edge.word;
      bounds_[lane] = bounds;
      masks_[lane] = mask;
    }
  }

  /// Also visits the idle lanes that fill up the last vector.
  template <class Visit>
  [[gnu::always_inline]] static void for_vectors(std::size_t count, const Visit& visit) {
    for (std::size_t first = 0; first < count; first += kLanesInVector) {
#pragma GCC unroll 1
      for (std::size_t i = 0; i < kLanesInVector; ++i) visit(first + i);
    }
  }

  [[gnu::always_inline]] void take_edges(std::size_t active) {
    const UntrustedModel model = model_;
    for_vectors(active, [&](std::size_t lane) {
      const std::uint32_t state = state_after(state_[lane], bounds_[lane], masks_[lane]);
      const std::uint32_t next = next_words_[lane];
      const std::uint32_t later = later_words_[lane];
      const std::uint32_t refill =
          (state < kLowestCoderState ? ~0U : 0) & (in_at_[lane] != 0 ? ~0U : 0);
      const auto choose = [&](std::uint32_t refilled, std::uint32_t kept) {
        return (refilled & refill) | (kept & ~refill);
      };
      state_[lane] = choose(state << 16 | (next & 0xFFFF), state);
      slots_[lane] = doubled_slot(state_[lane]);
      next_words_[lane] = choose(next >> 16 | later << 16, next);
      later_words_[lane] = choose(later >> 16, later);
      in_at_[lane] += static_cast<std::int32_t>(refill & 2);

      const ModelEdge edge{edge_[lane]};
      node_[lane] = model.safe(edge.target());
      const std::uint32_t bytes = bytes_[lane];
      bytes_[lane] = edge.bytes_yielded() != 0 ? bytes >> 8 | edge.word << 24 : bytes;
      out_at_[lane] += static_cast<std::int32_t>(edge.bytes_yielded());
    });
  }

  /// Writes a lane's bytes of this round. Returns true if the lane's segment is complete.
  bool end_round(std::size_t lane) {
    load_words(lane);
    const std::uint32_t bytes = bytes_[lane];
    const std::ptrdiff_t room = -std::ptrdiff_t{round_at_[lane]};
    std::uint8_t* const out = out_end_[lane] - room;
    if (room > kStepsInRound) [[likely]] {
      store(out, bytes);
      return false;
    }
    for (std::ptrdiff_t i = 0; i < kStepsInRound; ++i) {
      const std::ptrdiff_t at = std::min(i, room - 1);
      out[at] = static_cast<std::uint8_t>(bytes >> 8 * at);
    }
    return out_at_[lane] >= 0;
  }

  alignas(64) Numbers node_{};
  Numbers state_{};
  Numbers slots_{};
  /// The results of find_edges().
  Numbers masks_{};
  Numbers edge_{};
  Numbers bounds_{};
  /// The next four words of the code.
  Numbers next_words_{};
  Numbers later_words_{};
  /// The bytes decoded in this round. Each new byte enters at the top.
  Numbers bytes_{};
  /// Offsets from the ends of the code and of the output, and out_at_ at the start of the round.
  Offsets in_at_{};
  Offsets out_at_{};
  Offsets round_at_{};
  std::array<const std::uint8_t*, kDecodingLanes> in_end_;
  std::array<std::uint8_t*, kDecodingLanes> out_end_;
  UntrustedModel model_;
  std::span<const SegmentJob> jobs_;
};

}  // namespace

SegmentDecoder::SegmentDecoder(const io::PartFile& part)
    : part_(part), model_(part.section(kTextModelSection)) {
  const std::uint64_t root = part.parameter(kTextRootParameter);
  part.require(model_.size() <= UINT32_MAX && model_.size() > 2 * kModelMargin &&
                   root >= kLowestNode && root <= model_.size() - kModelMargin,
               "its text model has no root");
  root_ = static_cast<std::uint32_t>(root);
}

void SegmentDecoder::decode(io::PageReader& reader, std::span<const SegmentJob> jobs) const {
  if (jobs.size() >= kJobsForWholeModel && !model_.wholly_loaded()) part_.load_resident(reader);
  constexpr std::string_view kCircles = "its text model goes round in circles";
  bool ended = false;
  const UntrustedModel model{reader,
                             model_,
                             model_.at<true>(reader, 0),
                             root_,
                             static_cast<std::uint32_t>(model_.size() - kModelMargin - kLowestNode),
                             model_.wholly_loaded()};
#if defined(__x86_64__)
  if (jobs.size() >= kJobsForWidest && use_wide_instructions && use_widest_instructions) {
    run_widest([&] { ended = DecodingLanes<std::true_type, 16>(model, jobs).decode(); });
    return part_.require(ended, kCircles);
  }
#endif
  with_best_node_search([&]<class Vector>(Vector) __attribute__((always_inline)) {
    ended = jobs.size() <= 2 ? decode_pair<Vector>(model, jobs)
                             : DecodingLanes<Vector, 8>(model, jobs).decode();
  });
  part_.require(ended, kCircles);
}

}  // namespace psidex::core
