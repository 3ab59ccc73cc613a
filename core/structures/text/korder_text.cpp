#include <algorithm>
#include <array>
#include <optional>

#include "core/structures/text/newlines.hpp"
#include "core/structures/text/text_page.hpp"
#include "core/structures/text/text_store.hpp"

namespace psidex::core {
namespace {

/// The most segments that the decoder gets in one call.
constexpr std::size_t kSegmentsAtOnce = 256;

static_assert(kTextSegmentBytes == kSegmentBytes && kTextBlockSegments == 2);

class KOrderText final : public TextStore {
 public:
  KOrderText(const io::PartFile& part, const ShardShape& shape)
      : part_(part), length_(shape.length), directory_(part, shape.directory), decoder_(part) {}

  bool extract(io::PageReader& reader, Position begin, Position end,
               const BytesSink& sink) const override {
    if (begin >= end) return true;
    bool go_on = true;
    directory_.visit_pages(reader, begin, end, [&](std::uint64_t number, std::uint64_t earlier) {
      const auto reuse = earlier < 2 ? io::Reuse::kLikely : io::Reuse::kUnlikely;
      const TextPage page(reader.get(part_, number, reuse), begin, length_);
      go_on = extract_within(reader, page, begin, std::min(end, page.end()), sink);
      begin = page.end();
      return go_on && begin < end;
    });
    return go_on;
  }

  void read_block(io::PageReader& reader, Position position, TextBlock& block) const override {
    const TextPage page = page_at(reader, position);
    block.begin = position - position % kTextBlockBytes;
    block.bytes.resize(std::min(kTextBlockBytes, page.end() - block.begin));
    std::array<SegmentJob, kTextBlockSegments> jobs;
    block.newlines_before = page.plan(block.begin, block.bytes, jobs);
    decoder_.decode(reader, std::span(jobs).first(divide_up(block.bytes.size(), kSegmentBytes)));
  }

  [[nodiscard]] Position page_end(io::PageReader& reader, Position position) const override {
    return directory_.find(reader, position).end;
  }

  void read_segments(io::PageReader& reader, std::span<const Position> begins,
                     std::span<TextBlock> segments) const override {
    std::array<SegmentJob, kSegmentsAtOnce> jobs;
    // The codes are copied, so that their pages need not be held.
    std::array<std::uint8_t, kSegmentsAtOnce * kSegmentBytes + SegmentJob::kSlack> codes;
    std::optional<TextPage> page;
    while (!begins.empty()) {
      const std::size_t count = divide_up(begins.size(), divide_up(begins.size(), jobs.size()));
      std::uint8_t* code = codes.data();
      for (std::size_t i = 0; i < count; ++i) {
        if (!page || begins[i] >= page->end()) page = page_at(reader, begins[i]);
        TextBlock& segment = segments[i];
        segment.begin = begins[i];
        segment.bytes.resize(std::min(kSegmentBytes, page->end() - segment.begin));
        segment.newlines_before = page->plan(segment.begin, segment.bytes, {&jobs[i], 1});
        std::memcpy(code, jobs[i].code, jobs[i].code_size + SegmentJob::kSlack);
        jobs[i].code = std::exchange(code, code + jobs[i].code_size);
      }
      decoder_.decode(reader, std::span(jobs).first(count));
      for (TextBlock& segment : segments.first(count)) {
        if (segment.begin % kTextBlockBytes != 0)
          segment.newlines_before -= count_newlines(segment.bytes);
      }
      begins = begins.subspan(count);
      segments = segments.subspan(count);
    }
  }

  void request(io::PageReader& reader, Position position) const override {
    directory_.request(reader, position);
  }

  [[nodiscard]] double cost(std::uint64_t bytes) const override {
    // The first segments take three times as long as segments that are decoded among many.
    return 5 + static_cast<double>(bytes + 2 * std::min(bytes, kTextBlockBytes)) / 96;
  }

 private:
  [[nodiscard]] TextPage page_at(io::PageReader& reader, Position position) const {
    return {reader.get(part_, directory_.find(reader, position).page), position, length_};
  }

  bool extract_within(io::PageReader& reader, const TextPage& page, Position begin, Position end,
                      const BytesSink& sink) const {
    std::array<std::uint8_t, kSegmentsAtOnce * kSegmentBytes> buffer;
    std::array<SegmentJob, kSegmentsAtOnce> jobs;
    while (begin < end) {
      const Position from = begin - begin % kSegmentBytes;
      const io::MutableBytes chunk(buffer.data(), std::min(buffer.size(), end - from));
      page.plan(from, chunk, jobs);
      decoder_.decode(reader, std::span(jobs).first(divide_up(chunk.size(), kSegmentBytes)));
      if (!sink(chunk.subspan(begin - from))) return false;
      begin = from + chunk.size();
    }
    return true;
  }

  const io::PartFile& part_;
  std::uint64_t length_;
  PageDirectory directory_;
  SegmentDecoder decoder_;
};

}  // namespace

std::unique_ptr<TextStore> open_korder_text(const io::PartFile& part, const ShardShape& shape) {
  return std::make_unique<KOrderText>(part, shape);
}

}  // namespace psidex::core
