#include <algorithm>

#include "core/analysis/verify/checks.hpp"

namespace psidex::core {
namespace {

/// About this many of a shard's names are looked up. Many documents may share a name, so looking
/// up all names could take quadratic time.
constexpr std::uint64_t kNamesLookedUp = 256;
/// The q-gram table is tried on one block of text in so many.
constexpr std::uint64_t kBlocksPerGramCheck = 32;

void check_gram(const Shard& shard, QueryReader& reader, io::Bytes passage) {
  const GramTable::Hit hit = shard.grams()->longest_suffix(reader, passage);
  if (hit.length == 0) return;
  RowRange rows = shard.counter()->rows_of(reader, symbol_of(passage.back()));
  for (std::size_t length = 2; length <= hit.length && !rows.empty(); ++length) {
    rows = shard.counter()->extend(reader, rows, symbol_of(passage[passage.size() - length]));
  }
  shard.part(Role::kCount)
      .require(rows == hit.rows || (rows.empty() && hit.rows.empty()),
               "its q-gram table disagrees with its BWT");
}

/// Reads the text in order, in the smallest blocks that have a newline count.
class BlockStream {
 public:
  BlockStream(const Shard& shard, QueryReader& reader) : shard_(shard), reader_(reader) {}

  /// Returns the block at `position`, which must be the end of the previous block.
  const TextBlock& next(Position position) {
    if (next_ < begins_.size()) return blocks_[next_++];
    const TextStore& text = *shard_.text();
    const Position end = std::min(text.page_end(reader_, position), shard_.shape().length);
    begins_.clear();
    for (Position at = position; at < end && begins_.size() < blocks_.size();
         at += kTextSegmentBytes) {
      begins_.push_back(at);
    }
    begins_.empty() ? text.read_block(reader_, position, blocks_.front())
                    : text.read_segments(reader_, begins_, blocks_);
    next_ = 1;
    return blocks_.front();
  }

 private:
  const Shard& shard_;
  QueryReader& reader_;
  std::vector<Position> begins_;
  std::vector<TextBlock> blocks_{256};
  std::size_t next_ = 0;
};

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
  BlockStream stream(shard, reader);
  Position position = 0;
  for (std::uint64_t blocks = 0; position < shard.shape().length; ++blocks) {
    reader.check_stop();
    const TextBlock& block = stream.next(position);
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
    if (shard.grams() != nullptr && blocks % kBlocksPerGramCheck == 0) {
      check_gram(shard, reader, block.bytes);
    }
  }
  return histogram;
}

}  // namespace psidex::core
