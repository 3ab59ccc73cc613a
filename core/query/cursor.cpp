#include "core/query/cursor.hpp"

#include <algorithm>

namespace psidex {
namespace core {
namespace {

/// A longer passage is streamed past the kept blocks.
constexpr std::uint64_t kLongestKeptPassage = 2048;
constexpr std::size_t kHitsAhead = 16;

}  // namespace

Cursor::Cursor(std::shared_ptr<const Collection> collection, ReadCounts* reads, const Stop& stop)
    : collection_(std::move(collection)), reader_(*collection_, reads, stop) {}

const Document& Cursor::document(std::uint64_t number) {
  if (document_number_ == number) return document_;
  reader_.check_stop();
  document_number_.reset();
  line_.reset();
  const Passage whole = collection_->passage(reader_, number, 0, kAll);
  DocumentRecord record{std::move(document_.name)};
  whole.shard.documents().record(reader_, number - whole.shard.first_document(), record);
  document_ = {std::move(record.name), whole.end - whole.begin};
  newlines_before_document_ = record.newlines_before;
  document_number_ = number;
  return document_;
}

const TextBlock& Cursor::block_at(const Shard& shard, Position position) {
  for (std::size_t age = 0; age < blocks_.size(); ++age) {
    const KeptBlock& kept = blocks_[(newest_block_ - age) % blocks_.size()];
    if (kept.shard == &shard && kept.block.contains(position)) return kept.block;
  }
  reader_.check_stop();
  KeptBlock& kept = blocks_[++newest_block_ % blocks_.size()];
  kept.shard = nullptr;
  shard.text()->read_block(reader_, position, kept.block);
  shard.part(Role::kText).require(kept.block.contains(position), "a block is out of place");
  kept.shard = &shard;
  return kept.block;
}

void Cursor::extract(std::uint64_t document, std::uint64_t offset, std::uint64_t length,
                     const TextSink& sink) {
  collection_->require_text();
  const Passage passage = collection_->passage(reader_, document, offset, length);
  if (passage.end - passage.begin > kLongestKeptPassage) {
    passage.shard.text()->extract(reader_, passage.begin, passage.end, [&](io::Bytes bytes) {
      reader_.check_stop();
      return sink(io::as_text(bytes));
    });
    return;
  }
  for (Position next = passage.begin; next < passage.end;) {
    const TextBlock& block = block_at(passage.shard, next);
    const std::string_view piece =
        io::as_text(block.bytes).substr(next - block.begin, passage.end - next);
    next += piece.size();
    if (!sink(piece)) return;
  }
}

std::string Cursor::text(std::uint64_t document, std::uint64_t offset, std::uint64_t length) {
  std::string whole;
  extract(document, offset, length, [&](std::string_view piece) {
    whole += piece;
    return true;
  });
  return whole;
}

Position Cursor::line_begin(const Passage& document, Position position) {
  while (position > document.begin) {
    const TextBlock& block = block_at(document.shard, position - 1);
    const std::size_t newline = io::as_text(block.bytes).rfind('\n', position - 1 - block.begin);
    if (newline != std::string_view::npos) {
      return std::max(block.begin + newline + 1, document.begin);
    }
    position = block.begin;
  }
  return document.begin;
}

Position Cursor::line_end(const Passage& document, Position position) {
  while (position < document.end) {
    const TextBlock& block = block_at(document.shard, position);
    const std::size_t newline = io::as_text(block.bytes).find('\n', position - block.begin);
    if (newline != std::string_view::npos) return std::min(block.begin + newline, document.end);
    position = block.end();
  }
  return document.end;
}

Line Cursor::line_at(const Match& place) {
  collection_->require_text();
  const Position position = collection_->passage(reader_, place.document, place.offset, 1).begin;
  const std::uint64_t length = document(place.document).length;
  if (line_ && place.offset >= line_->offset && place.offset <= line_->offset + line_->length) {
    return *line_;
  }
  const Passage whole{collection_->shards()[collection_->shard_index(place.document)],
                      position - place.offset, position - place.offset + length};
  const TextBlock& block = block_at(whole.shard, position);
  const io::Bytes before = io::Bytes(block.bytes).first(position - block.begin);
  const std::uint64_t newlines =
      block.newlines_before + static_cast<std::uint64_t>(std::ranges::count(before, '\n'));
  const Position begin = line_begin(whole, position);
  line_ = {newlines - newlines_before_document_ + 1, begin - whole.begin,
           line_end(whole, position) - begin};
  return *line_;
}

void Cursor::prefetch(const Match& place) {
  if (!reader_.wants_requests() || !collection_->structures().has_text()) return;
  const Passage rest = collection_->passage(reader_, place.document, place.offset, kAll);
  rest.shard.text()->request(reader_, rest.begin);
}

void Cursor::prefetch_after(std::span<const Hit> hits, std::size_t current) {
  const std::size_t end = std::min(hits.size(), current + kHitsAhead + 1);
  for (std::size_t i = current == 0 ? 1 : current + kHitsAhead; i < end; ++i)
    prefetch(hits[i].place);
}

}  // namespace core

Reader::Reader(const Index& index, const Stop& stop)
    : cursor_(std::make_unique<core::Cursor>(index.collection_, nullptr, stop)) {}
Reader::Reader(Reader&&) noexcept = default;
Reader& Reader::operator=(Reader&&) noexcept = default;
Reader::~Reader() = default;

const Document& Reader::document(std::uint64_t number) { return cursor_->document(number); }

void Reader::extract(std::uint64_t document, std::uint64_t offset, std::uint64_t length,
                     const TextSink& sink) {
  cursor_->extract(document, offset, length, sink);
}

Line Reader::line_at(const Match& place) { return cursor_->line_at(place); }

void Reader::prefetch(const Match& place) { cursor_->prefetch(place); }

ReadCounts Reader::reads() const { return cursor_->reads(); }

}  // namespace psidex
