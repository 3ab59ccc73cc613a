#include "core/structures/documents/document_table.hpp"

namespace psidex::core {
namespace {

/// Returns the memory left for sorting after the writer's page, the part's two pages and the small
/// buffers. A quarter of the remainder is reserved for the sorter's merge blocks.
std::size_t name_sort_memory(const io::PartWriter& part, std::uint64_t memory) {
  const std::uint64_t fixed = 3 * part.payload_size() + (std::uint64_t{1} << 20);
  return std::max((memory - std::min(memory, fixed)) / 4 * 3, memory / 8);
}

}  // namespace

class DocumentTableWriter::State {
 public:
  io::PartWriter& part;
  BordersWriter borders;
  NamePagesWriter names;
  NameIndexWriter index;
  std::uint64_t newlines = 0;

  State(io::PartWriter& writer, const ShardShape& shape, std::uint64_t memory)
      : part(writer),
        borders(writer, shape),
        names(writer),
        index(writer, shape.documents, name_sort_memory(writer, memory)) {}
};

DocumentTableWriter::DocumentTableWriter(io::PartWriter& part, const ShardShape& shape,
                                         std::uint64_t memory)
    : state_(std::make_unique<State>(part, shape, memory)) {}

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
