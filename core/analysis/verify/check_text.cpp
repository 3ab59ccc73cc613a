#include <algorithm>

#include "core/analysis/verify/checks.hpp"

namespace psidex::core {
namespace {

/// About this many of a shard's names are looked up. Many documents may share a name, so looking
/// up all names could take quadratic time.
constexpr std::uint64_t kNamesLookedUp = 256;

/// Decodes the next few blocks from `position` into `room`, and returns them. They are the smallest
/// blocks that have a newline count.
std::span<const TextBlock> read_blocks(const Shard& shard, QueryReader& reader, Position position,
                                       std::span<TextBlock> room) {
  const Position end = std::min(shard.text()->page_end(reader, position), shard.shape().length);
  std::vector<Position> begins;
  for (Position at = position; at < end && begins.size() < room.size(); at += kTextSegmentBytes) {
    begins.push_back(at);
  }
  begins.empty() ? shard.text()->read_block(reader, position, room.front())
                 : shard.text()->read_segments(reader, begins, room);
  return room.first(std::max<std::size_t>(begins.size(), 1));
}

}  // namespace

void check_documents(const Shard& shard, QueryReader& reader) {
  const DocumentTable& table = shard.documents();
  const io::PartFile& part = shard.part(Role::kDocuments);
  const std::uint64_t documents = shard.shape().documents;
  DocumentRecord record;
  Position next = 0;
  for (std::uint64_t number = 0; number < documents; ++number) {
    reader.check_stop();
    const DocumentSpan span = table.span(reader, number);
    part.require(span.begin == next && table.span_at(reader, span.begin).number == number &&
                     table.span_at(reader, span.end).number == number,
                 "its documents do not follow each other");
    next = span.end + 1;
    table.record(reader, number, record);
    static_cast<void>(shard.provenance(reader, number));
    if (number % (documents / kNamesLookedUp + 1) != 0) continue;
    part.require(std::ranges::binary_search(table.find(reader, record.name), number),
                 "a document is not found by its name");
  }
  part.require(next == shard.shape().length, "its documents do not cover the text");
}

Histogram check_text(const Shard& shard, QueryReader& reader, MultisetHash& symbols) {
  const io::PartFile& part = shard.part(Role::kText);
  Histogram histogram{};
  const std::uint64_t& newlines = histogram[symbol_of('\n')];
  DocumentSpan document;
  DocumentRecord record;
  std::vector<TextBlock> room(256);
  std::span<const TextBlock> unchecked;
  Position position = 0;
  while (position < shard.shape().length) {
    reader.check_stop();
    if (unchecked.empty()) unchecked = read_blocks(shard, reader, position, room);
    const TextBlock& block = std::exchange(unchecked, unchecked.subspan(1)).front();
    part.require(block.begin == position && block.contains(position) &&
                     block.end() <= shard.shape().length && block.newlines_before == newlines,
                 "a block's place or newline count is wrong");
    for (const std::uint8_t byte : block.bytes) {
      if (position == 0 || position > document.end) {
        document = shard.documents().span(reader, histogram[kSeparator]);
        shard.documents().record(reader, document.number, record);
        part.require(record.newlines_before == newlines, "its lines disagree with the documents");
      }
      const Symbol symbol = position == document.end ? kSeparator : symbol_of(byte);
      part.require(byte_of(symbol) == byte, "a document does not end at a separator");
      ++histogram[symbol];
      symbols.add(position++, symbol);
    }
  }
  return histogram;
}

}  // namespace psidex::core
