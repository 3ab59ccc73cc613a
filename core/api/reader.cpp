#include "core/index/cursor.hpp"

namespace psidex {

Reader::Reader(const Index& index, const Stop& stop)
    : cursor_(std::make_unique<core::Cursor>(index.collection_, nullptr, stop)) {}
Reader::Reader(Reader&&) noexcept = default;
Reader& Reader::operator=(Reader&&) noexcept = default;
Reader::~Reader() = default;

const Document& Reader::document(std::uint64_t number) { return cursor_->document(number); }

Provenance Reader::provenance(std::uint64_t document) { return cursor_->provenance(document); }

void Reader::extract(std::uint64_t document, std::uint64_t offset, std::uint64_t length,
                     const TextSink& sink) {
  cursor_->extract(document, offset, length, sink);
}

Line Reader::line_at(const Match& place) { return cursor_->line_at(place); }

void Reader::prefetch(const Match& place) { cursor_->prefetch(place); }

ReadCounts Reader::reads() const { return cursor_->reader().counts(); }

}  // namespace psidex
