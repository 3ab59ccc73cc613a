#include "core/format/records.hpp"

#include <utility>

#include "io/file_system.hpp"
#include "io/varint.hpp"

namespace psidex::core {

void RecordWriter::number(std::uint64_t value) { io::append_varint(bytes, value); }

void RecordWriter::text(std::string_view value) {
  number(value.size());
  bytes.insert(bytes.end(), value.begin(), value.end());
}

void RecordWriter::pairs(const TextPairs& pairs) {
  number(pairs.size());
  for (const auto& [first, second] : pairs) {
    text(first);
    text(second);
  }
}

void RecordWriter::parts(const PartLayouts& parts) {
  number(parts.size());
  for (const auto& [role, part] : parts) {
    number(static_cast<std::uint64_t>(role));
    layout(part);
  }
}

void RecordWriter::layout(const io::PartLayout& layout) {
  number(layout.data_pages);
  number(layout.resident_bytes);
  number(layout.sections.size());
  for (const auto& [tag, extent] : layout.sections) {
    number(tag);
    number(extent.offset);
    number(extent.size);
  }
  number(layout.parameters.size());
  for (const std::uint64_t parameter : layout.parameters) number(parameter);
}

io::Bytes RecordReader::take(std::uint64_t count) {
  require(count <= bytes_.size());
  return std::exchange(bytes_, bytes_.subspan(count)).first(count);
}

std::uint64_t RecordReader::number(std::uint64_t max) {
  const auto value = io::read_varint([&] { return take(1).front(); });
  require(value && *value <= max);
  return *value;
}

TextPairs RecordReader::pairs() {
  TextPairs pairs;
  for (std::uint64_t left = list_length(); left > 0; --left) pairs.push_back({text(), text()});
  return pairs;
}

PartLayouts RecordReader::parts() {
  PartLayouts parts;
  for (std::uint64_t left = list_length(); left > 0; --left) {
    const Role role = choice(kRoles.back().role);
    require(parts.emplace(role, layout()).second);
  }
  return parts;
}

io::PartLayout RecordReader::layout() {
  // With these limits no size in bytes can overflow.
  constexpr std::uint64_t kMaxPages = std::uint64_t{1} << 42;
  constexpr std::uint64_t kMaxResidentBytes = std::uint64_t{1} << 52;
  io::PartLayout layout;
  layout.data_pages = number(kMaxPages);
  layout.resident_bytes = number(kMaxResidentBytes);
  for (std::uint64_t left = list_length(); left > 0; --left) {
    io::SectionExtent& extent = layout.sections[static_cast<io::SectionTag>(number(UINT32_MAX))];
    extent.offset = number(layout.resident_bytes);
    extent.size = number(layout.resident_bytes - extent.offset);
  }
  layout.parameters.resize(list_length());
  for (std::uint64_t& parameter : layout.parameters) parameter = number();
  return layout;
}

void RecordReader::require(bool condition) const {
  if (!condition) io::throw_damaged(file_, "a field is out of range");
}

}  // namespace psidex::core
