#include "core/text/segment_codec.hpp"

#include <algorithm>
#include <array>
#include <type_traits>

#include "core/cpu.hpp"

namespace psidex::core {
namespace {

/// The segments in progress at once.
constexpr std::size_t kSegmentLanes = 8;
/// The coder's state moves by 16-bit words, and stays at or above this while any are left to read.
/// The encoder starts from 0, so that a code spends no bits on a first state.
constexpr std::uint32_t kLowestCoderState = 1U << 16;

/// Calls body(std::true_type) if nodes are to be searched with vector instructions.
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

/// Walks the model along up to kSegmentLanes segments, calling visit(segment, step, node, edge
/// index). Returns the steps of each; more than kMaxSegmentSteps for one that it gave up.
template <bool kVector, class Visit>
std::array<std::size_t, kSegmentLanes> walk_segments(const TextModel& model, io::Bytes text,
                                                     const Visit& visit) {
  struct Walk {
    const std::uint8_t* next;
    const std::uint8_t* end;
    std::uint32_t node;
    std::uint32_t segment;
  };
  std::array<Walk, kSegmentLanes> walks{};
  std::uint32_t active = 0;
  for (std::size_t at = 0; at < text.size(); at += kSegmentBytes, ++active) {
    const std::size_t end = std::min(at + kSegmentBytes, text.size());
    walks[active] = {text.data() + at, text.data() + end, model.root, active};
  }
  std::array<std::size_t, kSegmentLanes> steps{};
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

io::Bytes piece_of_text(io::Bytes text, std::size_t offset, std::size_t most) {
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

  /// Puts the state in front, without its leading zero bytes.
  [[nodiscard]] io::Bytes finish() {
    const std::size_t head = (bit_length(state_) + 7) / 8;
    first_ -= head;
    std::memcpy(bytes_.data() + first_, &state_, head);
    return io::Bytes(bytes_).subspan(first_);
  }

 private:
  std::array<std::uint8_t, 2 * kMaxSegmentSteps + 8> bytes_;
  std::size_t first_ = sizeof(bytes_);
  std::uint32_t state_ = 0;
};

template <bool kVector>
void encode_lanes(const TextModel& model, io::Bytes text, CodedSegments& out) {
  std::array<std::array<Share, kSegmentLanes>, kMaxSegmentSteps> shares;
  auto steps = walk_segments<kVector>(
      model, text, [&](std::size_t segment, std::size_t step, std::uint32_t node, unsigned index) {
        shares[step][segment] = Share::of(model.bytes.data() + node, index);
      });
  for (std::size_t& count : steps) count = count > kMaxSegmentSteps ? 0 : count;

  std::array<BackwardCode, kSegmentLanes> codes;
  for (std::size_t step = *std::max_element(steps.begin(), steps.end()); step-- > 0;) {
#pragma GCC unroll 8
    for (std::size_t lane = 0; lane < kSegmentLanes; ++lane) {
      if (step < steps[lane]) codes[lane].put(shares[step][lane]);
    }
  }
  for (std::size_t lane = 0; lane * kSegmentBytes < text.size(); ++lane) {
    const io::Bytes plain = piece_of_text(text, lane * kSegmentBytes, kSegmentBytes);
    io::Bytes code = codes[lane].finish();
    if (steps[lane] == 0 || code.size() >= plain.size()) code = plain;
    out.codes.insert(out.codes.end(), code.begin(), code.end());
    out.code_sizes.push_back(static_cast<std::uint8_t>(code.size()));
  }
}

/// A segment being decoded.
struct DecodingLane {
  const std::uint8_t* in;
  const std::uint8_t* in_end;
  std::uint8_t* out;
  std::uint8_t* out_end;
  std::uint64_t node;
  std::uint32_t state;
};

/// Sets `lane` to the next coded segment of `jobs`, copying the plain ones before it. Returns false
/// if none is left.
bool start_lane(DecodingLane& lane, std::span<const SegmentJob>& jobs, std::uint64_t root) {
  while (!jobs.empty()) {
    const auto [code, length, out] = jobs.front();
    jobs = jobs.subspan(1);
    if (code.size() >= length) {
      std::memcpy(out.data(), code.data(), out.size());
      continue;
    }
    const std::size_t head = code.size() <= 4 ? code.size() : 4 - code.size() % 2;
    const auto state = static_cast<std::uint32_t>(load_bits(code.data(), 0, 8 * head));
    lane = {code.data() + head,
            code.data() + code.size(),
            out.data(),
            out.data() + out.size(),
            root,
            state};
    return true;
  }
  return false;
}

/// Returns false if a segment takes more steps than any encoder gives it.
template <bool kVector>
bool decode_lanes(io::PageReader& reader, const io::Section model, std::uint64_t root,
                  std::span<const SegmentJob> jobs) {
  std::size_t rounds_left = jobs.size() * kMaxSegmentSteps;
  std::array<DecodingLane, kSegmentLanes> lanes;
  DecodingLane* end = lanes.data();
  while (end != lanes.data() + kSegmentLanes && start_lane(*end, jobs, root)) ++end;

  while (end != lanes.data()) {
    if (rounds_left-- == 0) return false;
    for (DecodingLane* lane = end; lane != lanes.data();) {
      --lane;
      const std::uint8_t* const node = model.at(reader, lane->node);
      const std::uint32_t slot = lane->state % kShareTotal;
      const unsigned index = edge_of_slot<kVector>(node, slot);
      const auto edge = load<ModelEdge>(model.at(reader, ModelEdge::address(lane->node, index)));
      const Share share = Share::of(node, index);
      lane->node = edge.target();
      model.prefetch(lane->node - 16);

      const std::uint32_t state = share.size * (lane->state >> kShareBits) + slot - share.start;
      const std::uint32_t refill = static_cast<std::uint32_t>(state < kLowestCoderState) &
                                   static_cast<std::uint32_t>(lane->in != lane->in_end);
      lane->state = state << (16 * refill) | (load<std::uint16_t>(lane->in) & (0 - refill));
      lane->in += 2 * refill;

      std::uint8_t* const out = lane->out;
      std::uint8_t* const next = out + edge.bytes_yielded();
      lane->out = next;
      *out = edge.byte();
      if (next == lane->out_end) [[unlikely]] {
        if (!start_lane(*lane, jobs, root)) *lane = *--end;
      }
    }
  }
  return true;
}

}  // namespace

void encode_segments(const TextModel& model, io::Bytes text, CodedSegments& out) {
  out.codes.clear();
  out.codes.reserve(text.size());
  out.code_sizes.clear();
  with_best_node_search([&](auto vector) {
    for (std::size_t at = 0; at < text.size(); at += kSegmentLanes * kSegmentBytes) {
      encode_lanes<vector>(model, piece_of_text(text, at, kSegmentLanes * kSegmentBytes), out);
    }
  });
}

void count_edge_uses(const TextModel& model, io::Bytes text, std::span<std::uint32_t> uses) {
  with_best_node_search([&](auto vector) {
    for (std::size_t at = 0; at < text.size(); at += kSegmentLanes * kSegmentBytes) {
      walk_segments<vector>(model, piece_of_text(text, at, kSegmentLanes * kSegmentBytes),
                            [&](std::size_t, std::size_t, std::uint32_t node, unsigned index) {
                              ++uses[ModelEdge::address(node, index) / sizeof(ModelEdge)];
                            });
    }
  });
}

SegmentDecoder::SegmentDecoder(const io::PartFile& part)
    : part_(part),
      model_(part.section(kTextModelSection)),
      root_(part.parameter(kTextRootParameter)) {}

void SegmentDecoder::decode(io::PageReader& reader, std::span<const SegmentJob> jobs) const {
  bool ended = false;
  with_best_node_search(
      [&](auto vector) { ended = decode_lanes<vector>(reader, model_, root_, jobs); });
  part_.require(ended, "its text model goes round in circles");
}

}  // namespace psidex::core
