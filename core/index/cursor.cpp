#include "core/index/cursor.hpp"

#include <algorithm>
#include <cstring>
#include <numeric>

#include "core/structures/text/newlines.hpp"

namespace psidex::core {
namespace {

/// A longer passage is streamed past the kept blocks.
constexpr std::uint64_t kLongestKeptPassage = 2048;
/// Held on either side of what was asked for, so that its lines are mostly whole.
constexpr std::uint64_t kHeldMargin = 512;
constexpr std::uint64_t kMostHeldBytes = std::uint64_t{1} << 20;
/// Beyond this, a line's end is found by the counts of newlines and not by reading on.
constexpr std::uint64_t kLongestReadLine = std::uint64_t{32} << 10;
/// Documents that come in no order would read the pages of names again and again, if no cache holds
/// them. This much has some 300,000 paths.
constexpr std::uint64_t kKeptNameBytes = std::uint64_t{4} << 20;

}  // namespace

Cursor::Cursor(std::shared_ptr<const Collection> collection, ReadCounts* reads, const Stop& stop)
    : collection_(std::move(collection)), reader_(collection_->store(), reads, stop) {}

const Document& Cursor::document(std::uint64_t number) {
  if (document_number_ != number) describe(number, fragment(number, 0, 0));
  return document_;
}

void Cursor::describe(std::uint64_t number, const Extent& within) {
  reader_.check_stop();
  if (number < document_number_ && collection_->options().cache_bytes < 4 * kKeptNameBytes) {
    reader_.keep_more(kKeptNameBytes / collection_->store().page_size());
  }
  document_number_.reset();
  line_.reset();
  DocumentRecord record{std::move(document_.name)};
  collection_->record(reader_, number, within, record);
  document_ = {std::move(record.name), collection_->document_length(within.length)};
  described_offset_ = within.offset;
  newlines_before_fragment_ = record.newlines_before;
  document_number_ = number;
}

const Extent& Cursor::fragment(std::uint64_t document, std::uint64_t offset, std::uint64_t length) {
  if (!fragment_ || fragment_document_ != document || !fragment_->holds(offset) ||
      (length != kAll && length > fragment_->length - offset)) {
    fragment_ = collection_->extent(reader_, document, offset, length);
    fragment_document_ = document;
  }
  return *fragment_;
}

void Cursor::decode(const Shard& shard, Position position, KeptBlock& into) {
  reader_.check_stop();
  into.shard = nullptr;
  shard.text()->read_block(reader_, position, into.block);
  shard.part(Role::kText).require(into.block.contains(position), "a block is out of place");
  into.shard = &shard;
}

const TextBlock& Cursor::block_at(const Shard& shard, Position position) {
  if (held_.has(shard, position)) return held_.block;
  if (const TextBlock* segment = nearby_.find(shard, position)) return *segment;
  for (std::size_t age = 0; age < blocks_.size(); ++age) {
    const KeptBlock& kept = blocks_[(newest_block_ - age) % blocks_.size()];
    if (kept.has(shard, position)) return kept.block;
  }
  KeptBlock& kept = blocks_[++newest_block_ % blocks_.size()];
  decode(shard, position, kept);
  return kept.block;
}

std::size_t Cursor::decode_around(std::span<const Hit> hits, LineReach reach) {
  if ((hits.size() < 2 && reach.before > 0) || collection_->structures().text == TextKind::kNone)
    return 1;
  nearby_.start(passage(hits.front().place).shard, reach);
  std::size_t count = 0;
  for (const Hit& hit : hits) {
    const Extent& whole = fragment(hit.place.document, hit.place.offset, 0);
    // The text of a longer hit is streamed.
    const std::uint64_t length = hit.length > kLongestKeptPassage ? 0 : hit.length;
    if (!nearby_.add(reader_, whole, whole.passage(hit.place.offset, length))) break;
    ++count;
  }
  nearby_.decode(reader_);
  return std::max<std::size_t>(count, 1);
}

void Cursor::hold(const Match& from, const Match& to) {
  const Passage first = passage(from, kAll);
  const Passage last = passage(to);
  const Position wanted =
      &last.shard == &first.shard && last.begin >= first.begin ? last.begin : first.end;
  const Position end = std::min(std::min(wanted, first.begin + kMostHeldBytes) + kHeldMargin,
                                first.shard.shape().length);
  decode(first.shard, first.begin - std::min(first.begin, kHeldMargin), held_);
  TextBlock& block = held_.block;
  counted_ = {block.begin, block.newlines_before};
  if (block.end() >= end) return;
  first.shard.text()->extract(reader_, block.end(), end, [&](io::Bytes bytes) {
    block.bytes.insert(block.bytes.end(), bytes.begin(), bytes.end());
    return true;
  });
}

bool Cursor::holds(const Match& place) {
  const Passage at = passage(place);
  return held_.has(at.shard, at.begin);
}

void Cursor::extract(std::uint64_t document, std::uint64_t offset, std::uint64_t length,
                     const TextSink& sink) {
  collection_->require_text();
  const std::uint64_t end =
      offset + std::min(length, fragment(document, offset, length).length - offset);
  for (bool go_on = true; go_on && offset < end;) {
    const Passage wanted = passage({document, offset}, end - offset);
    if (wanted.end - wanted.begin > kLongestKeptPassage && !held_.has(wanted.shard, wanted.begin)) {
      offset += wanted.end - wanted.begin;
      wanted.shard.text()->extract(reader_, wanted.begin, wanted.end, [&](io::Bytes bytes) {
        reader_.check_stop();
        return go_on = sink(io::as_text(bytes));
      });
      continue;
    }
    const TextBlock& block = block_at(wanted.shard, wanted.begin);
    const std::string_view bytes =
        io::as_text(block.bytes).substr(wanted.begin - block.begin, wanted.end - wanted.begin);
    offset += bytes.size();
    go_on = sink(bytes);
  }
}

std::string Cursor::text(std::uint64_t document, std::uint64_t offset, std::uint64_t length) {
  std::string whole;
  append_text(document, offset, length, whole);
  return whole;
}

void Cursor::append_text(std::uint64_t document, std::uint64_t offset, std::uint64_t length,
                         std::string& out) {
  extract(document, offset, length, [&](std::string_view bytes) {
    out += bytes;
    return true;
  });
}

Position Cursor::line_begin(const Passage& document, Position position) {
  for (const Position start = position; position > document.begin;) {
    if (start - position > kLongestReadLine && !held_.has(document.shard, position - 1)) {
      return after_newlines({document.shard, document.begin, position},
                            newlines_before(document.shard, position));
    }
    const TextBlock& block = block_at(document.shard, position - 1);
    const std::uint8_t* const bytes = block.bytes.data();
    if (const void* newline = ::memrchr(bytes, '\n', position - block.begin)) {
      return std::max(block.begin + (static_cast<const std::uint8_t*>(newline) - bytes) + 1,
                      document.begin);
    }
    position = block.begin;
  }
  return document.begin;
}

Position Cursor::line_end(const Passage& document, Position position) {
  for (const Position start = position; position < document.end;) {
    if (position - start > kLongestReadLine && !held_.has(document.shard, position)) {
      return after_newlines({document.shard, position, document.end + 1},
                            newlines_before(document.shard, position) + 1) -
             1;
    }
    const TextBlock& block = block_at(document.shard, position);
    const std::size_t newline = io::as_text(block.bytes).find('\n', position - block.begin);
    if (newline != std::string_view::npos) return std::min(block.begin + newline, document.end);
    position = block.end();
  }
  return document.end;
}

std::uint64_t Cursor::newlines_before(const Shard& shard, Position position) {
  const TextBlock& block = block_at(shard, position);
  const auto between = [&](Position begin, Position end) {
    return count_newlines(io::Bytes(block.bytes).subspan(begin - block.begin, end - begin));
  };
  if (&block != &held_.block) return block.newlines_before + between(block.begin, position);
  const auto [last, newlines] = counted_;
  counted_ = {position, position < last ? newlines - between(position, last)
                                        : newlines + between(last, position)};
  return counted_.second;
}

Position Cursor::after_newlines(const Passage& within, std::uint64_t count) {
  Position begin = within.begin;
  for (Position end = within.end; begin < end;) {
    const Position middle = std::midpoint(begin, end);
    if (newlines_before(within.shard, middle) < count) {
      begin = middle + 1;
    } else {
      end = middle;
    }
  }
  return begin;
}

Line Cursor::line_at(const Match& place) {
  collection_->require_text();
  const Extent within = fragment(place.document, place.offset, 1);
  if (document_number_ != place.document || described_offset_ != within.offset) {
    describe(place.document, within);
  }
  if (line_ && place.offset >= line_->offset && place.offset <= line_->offset + line_->length) {
    return *line_;
  }
  const Passage whole = within.passage(within.offset, kAll);
  const Position position = within.passage(place.offset, 0).begin;
  const std::uint64_t newlines = newlines_before(whole.shard, position);
  const Position begin = line_begin(whole, position);
  line_ = {within.lines + newlines - newlines_before_fragment_ + 1,
           within.offset + begin - whole.begin, line_end(whole, position) - begin};
  return *line_;
}

void Cursor::prefetch(const Match& place) {
  if (!reader_.wants_requests() || !collection_->structures().has_text()) return;
  const Passage rest =
      collection_->extent(reader_, place.document, place.offset, kAll).passage(place.offset, 0);
  rest.shard.text()->request(reader_, rest.begin);
}

}  // namespace psidex::core
