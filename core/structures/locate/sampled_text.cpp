#include <algorithm>
#include <vector>

#include "core/structures/locate/sampled.hpp"
#include "core/structures/locate/sampled_arrays.hpp"
#include "core/structures/locate/sampled_newlines.hpp"
#include "core/structures/locate/walks.hpp"

namespace psidex::core {
namespace {

/// Chunks grow from the first size to the largest, so a sink that stops early wastes few walks.
constexpr std::uint64_t kFirstWalkedChunk = std::uint64_t{16} << 10;
constexpr std::uint64_t kLargestWalkedChunk = std::uint64_t{4} << 20;

/// Here a segment is the text from one inverse sample to the next. One walk recovers a segment,
/// from its start if the counter steps forward, and otherwise from its end.
class WalkingText final : public TextStore {
 public:
  WalkingText(const io::PartFile& text_part, const io::PartFile& locate_part,
              const ShardShape& shape, const Counter& counter)
      : length_(shape.length),
        page_size_(locate_part.page_size()),
        counter_(counter),
        samples_(locate_part, shape),
        segment_bytes_(samples_.parameters.inverse_rate),
        newlines_(text_part, shape.directory) {
    text_part.require(newlines_.block_bytes() % segment_bytes_ == 0 &&
                          newlines_.block_bytes() / segment_bytes_ <= WalkBatch::kMaxWalks,
                      "its blocks do not fit the samples");
  }

  bool extract(io::PageReader& reader, Position begin, Position end,
               const BytesSink& sink) const override {
    const std::uint64_t most = std::min(kLargestWalkedChunk / segment_bytes_, WalkBatch::kMaxWalks);
    std::uint64_t segments = divide_up(kFirstWalkedChunk, segment_bytes_);
    std::vector<std::uint8_t> chunk;
    for (; begin < end; begin += chunk.size()) {
      chunk.resize(std::min(end, (begin / segment_bytes_ + segments) * segment_bytes_) - begin);
      recover(reader, begin, chunk);
      if (!sink(chunk)) return false;
      segments = std::min(8 * segments, most);
    }
    return true;
  }

  void read_block(io::PageReader& reader, Position position, TextBlock& block) const override {
    const std::uint64_t size = newlines_.block_bytes();
    block.newlines_before = newlines_.before_block(reader, position / size);
    block.begin = position - position % size;
    block.bytes.resize(std::min(size, length_ - block.begin));
    recover(reader, block.begin, block.bytes);
  }

  void request(io::PageReader& reader, Position position) const override {
    samples_.inverse.request(reader, sample_of_segment(position / segment_bytes_));
  }

  [[nodiscard]] double cost(std::uint64_t bytes) const override {
    return static_cast<double>(segment_bytes_) / 2 + static_cast<double>(bytes);
  }

 private:
  /// Position n has the same row as position 0.
  [[nodiscard]] std::uint64_t sample_of_segment(std::uint64_t segment) const {
    return counter_.steps_forward() ? segment : (segment + 1) % samples_.inverse.size();
  }

  /// Fills `out`, which must not be empty and may overlap at most WalkBatch::kMaxWalks segments.
  void recover(io::PageReader& reader, Position begin, io::MutableBytes out) const {
    const Position end = begin + out.size();
    const std::uint64_t first = begin / segment_bytes_;
    WalkBatch starts;
    for (std::uint64_t segment = first; segment * segment_bytes_ < end; ++segment) {
      starts.add(sample_of_segment(segment), segment - first);
    }
    WalkBatch walks;
    starts.sweep(
        reader, WalkBatch::sample_page_bits(page_size_),
        [&](std::uint64_t sample) { samples_.inverse.request(reader, sample); },
        [&](std::uint64_t sample, std::size_t number) {
          walks.add(samples_.inverse.get(reader, sample), number);
          return false;
        });

    const bool forward = counter_.steps_forward();
    for (std::uint64_t steps = 0; !walks.empty(); ++steps) {
      walks.step(reader, counter_, page_size_, [&](Symbol symbol, std::size_t number) {
        const Position low = (first + number) * segment_bytes_;
        const Position high = std::min(low + segment_bytes_, length_);
        const Position position = forward ? low + steps : high - 1 - steps;
        if (begin <= position && position < end) out[position - begin] = byte_of(symbol);
        return forward ? position + 1 < std::min(high, end) : position > std::max(low, begin);
      });
    }
  }

  std::uint64_t length_;
  std::size_t page_size_;
  const Counter& counter_;
  Samples samples_;
  std::uint64_t segment_bytes_;
  NewlineCounts newlines_;
};

}  // namespace

std::unique_ptr<TextStore> open_sampled_text(const io::PartFile& text_part,
                                             const io::PartFile& locate_part,
                                             const ShardShape& shape, const Counter& counter) {
  return std::make_unique<WalkingText>(text_part, locate_part, shape, counter);
}

}  // namespace psidex::core
