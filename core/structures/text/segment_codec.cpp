#include "core/structures/text/segment_codec.hpp"

#include <algorithm>
#include <array>

namespace psidex::core {
namespace {

/// The number of segments that are encoded at once.
constexpr std::size_t kEncodingLanes = 16;

/// Follows the model along up to kEncodingLanes segments, calling visit(segment, step, node, edge
/// index). Returns each segment's steps, which exceed kMaxSegmentSteps if it was abandoned.
template <bool kVector, class Visit>
std::array<std::size_t, kEncodingLanes> walk_segments(const TextModel& model, io::Bytes text,
                                                      const Visit& visit) {
  struct Walk {
    const std::uint8_t* next;
    const std::uint8_t* end;
    std::uint32_t node;
    std::uint32_t segment;
  };
  std::array<Walk, kEncodingLanes> walks{};
  std::uint32_t active = 0;
  for (std::size_t at = 0; at < text.size(); at += kSegmentBytes, ++active) {
    const std::size_t end = std::min(at + kSegmentBytes, text.size());
    walks[active] = {text.data() + at, text.data() + end, model.root, active};
  }
  std::array<std::size_t, kEncodingLanes> steps{};
  steps.fill(kMaxSegmentSteps + 1);
  const std::uint8_t* const nodes = model.bytes.data();
  for (std::size_t step = 0; active > 0 && step < kMaxSegmentSteps; ++step) {
    for (std::size_t lane = active; lane-- > 0;) {
      Walk& walk = walks[lane];
      const unsigned index = edge_of_byte<kVector>(nodes + walk.node, *walk.next);
      const auto edge = load<ModelEdge>(nodes + ModelEdge::address(walk.node, index));
      visit(walk.segment, step, walk.node, index);
      walk.node = edge.target();
      __builtin_prefetch(nodes + walk.node - 64);
      __builtin_prefetch(nodes + walk.node);
      walk.next += edge.bytes_yielded();
      if (walk.next == walk.end) [[unlikely]] {
        steps[walk.segment] = step + 1;
        walk = walks[--active];
      }
    }
  }
  return steps;
}

io::Bytes text_range(io::Bytes text, std::size_t offset, std::size_t most) {
  return text.subspan(offset, std::min(most, text.size() - offset));
}

/// Writes one segment's code from back to front, the order in which rANS encodes.
class BackwardCode {
 public:
  void put(Share share) {
    const std::uint32_t full = state_ >> (32 - kShareBits) >= share.size ? 1 : 0;
    store(&bytes_[first_ - 2], static_cast<std::uint16_t>(state_));
    first_ -= 2 * full;
    const std::uint32_t state = state_ >> (16 * full);
    state_ = (state / share.size << kShareBits) + state % share.size + share.start;
  }

  /// Prepends the state, without its leading zero bytes, and returns the whole code.
  [[nodiscard]] io::Bytes finish() {
    const std::size_t state_bytes = (bit_length(state_) + 7) / 8;
    first_ -= state_bytes;
    std::memcpy(bytes_.data() + first_, &state_, state_bytes);
    return io::Bytes(bytes_).subspan(first_);
  }

 private:
  std::array<std::uint8_t, 2 * kMaxSegmentSteps + 8> bytes_;
  std::size_t first_ = sizeof(bytes_);
  std::uint32_t state_ = 0;
};

template <bool kVector>
void encode_lanes(const TextModel& model, io::Bytes text, CodedSegments& out) {
  std::array<std::array<Share, kEncodingLanes>, kMaxSegmentSteps> shares;
  auto steps = walk_segments<kVector>(
      model, text, [&](std::size_t segment, std::size_t step, std::uint32_t node, unsigned index) {
        shares[step][segment] = Share::of(model.bytes.data() + node, index);
      });
  for (std::size_t& count : steps) count = count > kMaxSegmentSteps ? 0 : count;

  std::array<BackwardCode, kEncodingLanes> codes;
  for (std::size_t step = *std::max_element(steps.begin(), steps.end()); step-- > 0;) {
#pragma GCC unroll 8
    for (std::size_t lane = 0; lane < kEncodingLanes; ++lane) {
      if (step < steps[lane]) codes[lane].put(shares[step][lane]);
    }
  }
  for (std::size_t lane = 0; lane * kSegmentBytes < text.size(); ++lane) {
    const io::Bytes plain = text_range(text, lane * kSegmentBytes, kSegmentBytes);
    io::Bytes code = codes[lane].finish();
    if (steps[lane] == 0 || code.size() >= plain.size()) code = plain;
    out.codes.insert(out.codes.end(), code.begin(), code.end());
    out.code_sizes.push_back(static_cast<std::uint8_t>(code.size()));
  }
}

}  // namespace

void encode_segments(const TextModel& model, io::Bytes text, CodedSegments& out) {
  out.codes.clear();
  out.codes.reserve(text.size());
  out.code_sizes.clear();
  with_best_node_search([&](auto vector) {
    for (std::size_t at = 0; at < text.size(); at += kEncodingLanes * kSegmentBytes) {
      encode_lanes<vector>(model, text_range(text, at, kEncodingLanes * kSegmentBytes), out);
    }
  });
}

void count_edge_uses(const TextModel& model, io::Bytes text, std::span<std::uint32_t> uses) {
  with_best_node_search([&](auto vector) {
    for (std::size_t at = 0; at < text.size(); at += kEncodingLanes * kSegmentBytes) {
      walk_segments<vector>(model, text_range(text, at, kEncodingLanes * kSegmentBytes),
                            [&](std::size_t, std::size_t, std::uint32_t node, unsigned index) {
                              ++uses[ModelEdge::address(node, index) / sizeof(ModelEdge)];
                            });
    }
  });
}

}  // namespace psidex::core
