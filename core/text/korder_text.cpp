#include <algorithm>
#include <array>

#include "core/text/text_page.hpp"
#include "core/text/text_store.hpp"

namespace psidex::core {
namespace {

/// The segments that extract() decodes for one call of its sink.
constexpr std::size_t kSegmentsPerPiece = 128;
constexpr std::size_t kBlocksAtOnce = 16;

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
    static_cast<void>(read_blocks(reader, {&position, 1}, {&block, 1}));
  }

  /// Each step of a segment waits for the model's memory, so the more segments the better.
  std::size_t read_blocks(io::PageReader& reader, std::span<const Position> positions,
                          std::span<TextBlock> blocks) const override {
    std::array<std::optional<TextPage>, kBlocksAtOnce> pages;
    std::array<SegmentJob, kBlocksAtOnce * kTextBlockSegments> jobs;
    const TextPage* page = nullptr;
    std::size_t count = 0;
    std::size_t planned = 0;
    for (const Position position : positions) {
      if (count == std::min(blocks.size(), kBlocksAtOnce)) break;
      if (count > 0 && blocks[count - 1].contains(position)) continue;
      if (page == nullptr || position < page->begin() || position >= page->end()) {
        page = &pages[count].emplace(reader.get(part_, directory_.find(reader, position).page),
                                     position, length_);
      }
      TextBlock& block = blocks[count++];
      block.begin = position - position % kTextBlockBytes;
      block.bytes.resize(std::min(kTextBlockBytes, page->end() - block.begin));
      block.newlines_before =
          page->plan(block.begin, block.bytes, std::span(jobs).subspan(planned));
      planned += divide_up(block.bytes.size(), kSegmentBytes);
    }
    decoder_.decode(reader, std::span(jobs).first(planned));
    return count;
  }

  void request(io::PageReader& reader, Position position) const override {
    directory_.request(reader, position);
  }

  [[nodiscard]] double cost(std::uint64_t bytes) const override {
    return 5 + static_cast<double>(bytes) / 32;
  }

 private:
  bool extract_within(io::PageReader& reader, const TextPage& page, Position begin, Position end,
                      const BytesSink& sink) const {
    std::array<std::uint8_t, kSegmentsPerPiece * kSegmentBytes> buffer;
    std::array<SegmentJob, kSegmentsPerPiece> jobs;
    while (begin < end) {
      const Position from = begin - begin % kSegmentBytes;
      const io::MutableBytes piece(buffer.data(), std::min(buffer.size(), end - from));
      page.plan(from, piece, jobs);
      decoder_.decode(reader, std::span(jobs).first(divide_up(piece.size(), kSegmentBytes)));
      if (!sink(piece.subspan(begin - from))) return false;
      begin = from + piece.size();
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
