#include "core/documents/document_table.hpp"

#include "core/documents/borders.hpp"
#include "core/documents/name_index.hpp"
#include "core/documents/name_pages.hpp"

namespace psidex::core {

class DocumentTableWriter::State {
 public:
  io::PartWriter& part;
  BordersWriter borders;
  NamePagesWriter names;
  NameIndexWriter index;
  std::uint64_t newlines = 0;

  State(io::PartWriter& writer, const ShardShape& shape, KeySorter sorter)
      : part(writer),
        borders(writer, shape),
        names(writer),
        index(writer, shape.documents, std::move(sorter)) {}
};

DocumentTableWriter::DocumentTableWriter(io::PartWriter& part, const ShardShape& shape,
                                         KeySorter sorter)
    : state_(std::make_unique<State>(part, shape, std::move(sorter))) {}

DocumentTableWriter::~DocumentTableWriter() = default;

void DocumentTableWriter::add(std::string_view name, std::uint64_t length, std::uint64_t newlines) {
  state_->borders.add(length);
  state_->names.add(name, state_->newlines);
  state_->index.add(name);
  state_->newlines += newlines;
}

void DocumentTableWriter::finish() {
  state_->borders.finish();
  const std::uint64_t first_long_page = state_->names.finish();
  const std::uint64_t first_index_page = state_->part.pages();
  const std::uint64_t frames = state_->index.finish();
  state_->part.set_parameters({first_long_page, first_index_page, frames});
  state_.reset();
}

class DocumentTable::State {
 public:
  Borders borders;
  NamePages names;
  NameIndex index;

  State(const io::PartFile& part, const ShardShape& shape)
      : borders(part, shape), names(part), index(part, shape.documents) {}
};

DocumentTable::DocumentTable(const io::PartFile& part, const ShardShape& shape)
    : state_(std::make_unique<State>(part, shape)) {}

DocumentTable::~DocumentTable() = default;

DocumentSpan DocumentTable::span(io::PageReader& reader, std::uint64_t number) const {
  return state_->borders.span(reader, number);
}

DocumentSpan DocumentTable::span_at(io::PageReader& reader, Position position) const {
  return state_->borders.span_at(reader, position);
}

void DocumentTable::matches_at(io::PageReader& reader, std::span<const Position> positions,
                               std::uint64_t first_document, Match* out) const {
  state_->borders.matches_at(reader, positions, first_document, out);
}

void DocumentTable::record(io::PageReader& reader, std::uint64_t number,
                           DocumentRecord& out) const {
  state_->names.read(reader, number, out);
}

std::vector<std::uint64_t> DocumentTable::find(io::PageReader& reader,
                                               std::string_view name) const {
  std::vector<std::uint64_t> numbers = state_->index.candidates(reader, name);
  DocumentRecord found;
  std::erase_if(numbers, [&](std::uint64_t number) {
    record(reader, number, found);
    return found.name != name;
  });
  return numbers;
}

}  // namespace psidex::core
