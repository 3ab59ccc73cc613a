#include "core/text/segment_codec.hpp"

#include <algorithm>
#include <array>
#include <type_traits>

#include "core/cpu.hpp"

namespace psidex::core {
namespace {

/// The segments in progress at once.
constexpr std::size_t kEncodingLanes = 8;
constexpr std::size_t kDecodingLanes = 16;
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

/// Walks the model along up to kEncodingLanes segments, calling visit(segment, step, node, edge
/// index). Returns the steps of each; more than kMaxSegmentSteps for one that it gave up.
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
    const io::Bytes plain = piece_of_text(text, lane * kSegmentBytes, kSegmentBytes);
    io::Bytes code = codes[lane].finish();
    if (steps[lane] == 0 || code.size() >= plain.size()) code = plain;
    out.codes.insert(out.codes.end(), code.begin(), code.end());
    out.code_sizes.push_back(static_cast<std::uint8_t>(code.size()));
  }
}

/// A segment being decoded. A step is find_edge() and then take_edge().
struct DecodingLane {
  /// Moves on to the next coded segment of `jobs`, copying the plain ones before it. Returns false
  /// if none is left.
  bool start(std::span<const SegmentJob>& jobs, std::uint64_t root) {
    while (!jobs.empty()) {
      const SegmentJob& job = jobs.front();
      jobs = jobs.subspan(1);
      const std::size_t size = job.code.size();
      if (size >= job.length) {
        std::memcpy(job.out.data(), job.code.data(), job.out.size());
        continue;
      }
      const std::size_t head = size <= 4 ? size : 4 - size % 2;
      state = static_cast<std::uint32_t>(load_bits(job.code.data(), 0, 8 * head));
      in = job.code.data() + head;
      in_end = job.code.data() + size;
      out = job.out.data();
      out_end = out + job.out.size();
      node = root;
      return true;
    }
    return false;
  }

  template <bool kVector>
  void find_edge(io::PageReader& reader, const io::Section& model) {
    bounds = model.at(reader, node);
    index = edge_of_slot<kVector>(bounds, state % kShareTotal);
  }

  /// Returns false after the last byte.
  bool take_edge(io::PageReader& reader, const io::Section& model) {
    const auto edge = load<ModelEdge>(model.at(reader, ModelEdge::address(node, index)));
    node = edge.target();
    model.prefetch(node - 4 * sizeof(ModelEdge));

    const Share share = Share::of(bounds, index);
    const std::uint32_t next =
        share.size * (state >> kShareBits) + (state % kShareTotal - share.start);
    const std::uint32_t floor = in != in_end ? kLowestCoderState : 0;
    const auto refill = static_cast<std::uint32_t>((std::int64_t{next} - floor) >> 63);
    state = next << (refill & 16) | (load<std::uint16_t>(in) & refill);
    in += refill & 2;

    std::uint8_t* const place = out;
    const bool more = (out += edge.bytes_yielded()) != out_end;
    *place = edge.byte();
    return more;
  }

  const std::uint8_t* in;
  const std::uint8_t* in_end;
  std::uint8_t* out;
  std::uint8_t* out_end;
  std::uint64_t node;
  const std::uint8_t* bounds;
  std::uint32_t state;
  unsigned index;
};

/// Ends two lanes, which it holds in registers, since so few wait for every cycle of a step.
template <bool kVector>
bool decode_pair(io::PageReader& reader, const io::Section& model, DecodingLane first,
                 DecodingLane second) {
  bool first_goes_on = first.out != first.out_end;
  bool second_goes_on = second.out != second.out_end;
  for (std::size_t steps = 0; first_goes_on || second_goes_on; ++steps) {
    if (steps == kMaxSegmentSteps) return false;
    if (first_goes_on) {
      first.find_edge<kVector>(reader, model);
      first_goes_on = first.take_edge(reader, model);
    }
    if (second_goes_on) {
      second.find_edge<kVector>(reader, model);
      second_goes_on = second.take_edge(reader, model);
    }
  }
  return true;
}

/// Returns false if the segments take more steps than any encoder gives them.
template <bool kVector>
bool decode_lanes(io::PageReader& reader, const io::Section model, std::uint64_t root,
                  std::span<const SegmentJob> jobs) {
  std::size_t rounds_left = jobs.size() * kMaxSegmentSteps;
  std::array<DecodingLane, kDecodingLanes> lanes;
  lanes[0] = lanes[1] = {};
  DecodingLane* const begin = lanes.data();
  DecodingLane* end = begin;
  while (end != begin + kDecodingLanes && end->start(jobs, root)) ++end;

  while (end > begin + 2) {
    if (rounds_left-- == 0) return false;
    // Two short loops let the processor overlap more lanes than a long one does.
    for (DecodingLane* lane = end; lane != begin;) (--lane)->find_edge<kVector>(reader, model);
    for (DecodingLane* lane = end; lane != begin;) {
      if (!(--lane)->take_edge(reader, model) && !lane->start(jobs, root)) [[unlikely]] {
        std::swap(*lane, *--end);
      }
    }
  }
  return decode_pair<kVector>(reader, model, lanes[0], lanes[1]);
}

}  // namespace

void encode_segments(const TextModel& model, io::Bytes text, CodedSegments& out) {
  out.codes.clear();
  out.codes.reserve(text.size());
  out.code_sizes.clear();
  with_best_node_search([&](auto vector) {
    for (std::size_t at = 0; at < text.size(); at += kEncodingLanes * kSegmentBytes) {
      encode_lanes<vector>(model, piece_of_text(text, at, kEncodingLanes * kSegmentBytes), out);
    }
  });
}

void count_edge_uses(const TextModel& model, io::Bytes text, std::span<std::uint32_t> uses) {
  with_best_node_search([&](auto vector) {
    for (std::size_t at = 0; at < text.size(); at += kEncodingLanes * kSegmentBytes) {
      walk_segments<vector>(model, piece_of_text(text, at, kEncodingLanes * kSegmentBytes),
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
