#include "core/documents/document_table.hpp"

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

std::vector<std::uint64_t> DocumentTable::find(io::PageReader& reader,
                                               std::string_view name) const {
  std::vector<std::uint64_t> numbers = index_.candidates(reader, name);
  DocumentRecord found;
  std::erase_if(numbers, [&](std::uint64_t number) {
    record(reader, number, found);
    return found.name != name;
  });
  return numbers;
}

}  // namespace psidex::core
