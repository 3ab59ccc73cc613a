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

DocumentTableWriter::DocumentTableWriter(io::PartWriter& part, const ShardShape& shape,
                                         std::uint64_t memory)
    : part_(part),
      borders_(part, shape),
      names_(part),
      index_(part, shape.documents, name_sort_memory(part, memory)) {}

void DocumentTableWriter::add(std::string_view name, std::uint64_t length, std::uint64_t newlines) {
  borders_.add(length);
  names_.add(name, newlines_);
  index_.add(name);
  newlines_ += newlines;
}

void DocumentTableWriter::finish() {
  borders_.finish();
  const std::uint64_t first_long_page = names_.finish();
  const std::uint64_t first_index_page = part_.pages();
  const std::uint64_t frames = index_.finish();
  part_.set_parameters({first_long_page, first_index_page, frames});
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
