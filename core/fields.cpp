#include "core/fields.hpp"

#include "io/damage.hpp"

namespace psidex::core {

void FieldWriter::number(std::uint64_t value) {
  for (; value >= 0x80; value >>= 7) bytes.push_back(static_cast<std::uint8_t>(value | 0x80));
  bytes.push_back(static_cast<std::uint8_t>(value));
}

void FieldWriter::layout(const io::PartLayout& layout) {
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

std::uint64_t FieldReader::number(std::uint64_t max) {
  std::uint64_t value = 0;
  for (unsigned shift = 0;; shift += 7) {
    require(!bytes_.empty() && shift < 64);
    const std::uint8_t byte = bytes_.front();
    bytes_ = bytes_.subspan(1);
    value |= std::uint64_t{byte & 0x7FU} << shift;
    if (byte < 0x80) break;
  }
  require(value <= max);
  return value;
}

io::PartLayout FieldReader::layout() {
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

void FieldReader::require(bool condition) const {
  if (!condition) io::throw_damaged(file_, "a field is out of range");
}

}  // namespace psidex::core
