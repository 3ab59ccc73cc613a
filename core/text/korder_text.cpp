#include <algorithm>
#include <array>
#include <optional>

#include "core/text/text_page.hpp"
#include "core/text/text_store.hpp"

namespace psidex::core {
namespace {

/// The segments that extract() decodes for one call of its sink.
constexpr std::size_t kSegmentsPerPiece = 128;

class KOrderText final : public TextStore {
 public:
  KOrderText(const io::PartFile& part, const ShardShape& shape)
      : part_(part), length_(shape.length), directory_(part, shape.directory), decoder_(part) {}

  bool extract(io::PageReader& reader, Position begin, Position end,
               const BytesSink& sink) const override {
    if (begin >= end) return true;
    const PageSpan first = directory_.find(reader, begin);
    std::optional<std::uint64_t> last_page;
    std::uint64_t requested = first.page;
    for (std::uint64_t number = first.page; begin < end; ++number) {
      if (end > first.end && reader.wants_requests()) {
        if (!last_page) last_page = directory_.find(reader, end - 1).page;
        const std::uint64_t stop = std::min(*last_page + 1, number + reader.depth());
        for (requested = std::max(requested, number); requested < stop; ++requested) {
          reader.request(part_, requested);
        }
      }
      const auto reuse = number - first.page < 2 ? io::Reuse::kLikely : io::Reuse::kUnlikely;
      const TextPage page(reader.get(part_, number, reuse), begin, length_);
      if (!extract_within(reader, page, begin, std::min(end, page.end()), sink)) return false;
      begin = page.end();
    }
    return true;
  }

  void read_block(io::PageReader& reader, Position position, TextBlock& block) const override {
    const TextPage page(reader.get(part_, directory_.find(reader, position).page), position,
                        length_);
    block.begin = position - position % kTextBlockBytes;
    block.bytes.resize(std::min(kTextBlockBytes, page.end() - block.begin));
    std::array<SegmentJob, kTextBlockSegments> jobs;
    block.newlines_before = page.plan(block.begin, block.bytes, jobs);
    decoder_.decode(reader, std::span(jobs).first(divide_up(block.bytes.size(), kSegmentBytes)));
  }

  void request(io::PageReader& reader, Position position) const override {
    if (reader.wants_requests()) reader.request(part_, directory_.find(reader, position).page);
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
