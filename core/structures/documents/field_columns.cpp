#include "core/structures/documents/field_columns.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "core/structures/documents/field_values.hpp"
#include "io/checksum.hpp"

namespace psidex::core {
namespace {

constexpr io::SectionTag kColumnKeysSection = 0;
constexpr std::size_t kHasAllFieldsParameter = 0;

/// A page starts with the number of its values, and then has the end of each.
constexpr std::size_t kValueEndBytes = sizeof(std::uint32_t);
constexpr std::size_t kMaxColumnKeyBytes = 255;
constexpr std::size_t kMaxColumns = 64;
/// An open page and its hash table take about four pages of memory, so large pages allow fewer
/// columns.
constexpr std::size_t kOpenColumnsPageBytes = std::size_t{2} << 20;
constexpr std::size_t kColumnSpoolBytes = std::size_t{16} << 10;

unsigned column_code_width(std::size_t distinct) { return bit_length(distinct - 1); }

}  // namespace

FieldColumnsWriter::Column::Column(std::string_view name, std::uint64_t absent,
                                   std::size_t payload_size, io::SpoolPool& pool)
    : key(name),
      payload_size_(payload_size),
      pages_(pool),
      slots_(std::bit_ceil(payload_size) / 2) {
  if (absent == 0) return;
  add({});
  documents_ = absent;  // The codes of a single value take no bits.
}

std::string_view FieldColumnsWriter::Column::value_of(std::uint32_t code) const {
  const std::uint32_t begin = code == 0 ? 0 : ends_[code - 1];
  return std::string_view(values_).substr(begin, ends_[code] - begin);
}

std::uint32_t& FieldColumnsWriter::Column::slot_of(std::string_view value) {
  for (std::uint64_t at = io::checksum(io::as_bytes(value));; ++at) {
    std::uint32_t& slot = slots_[at & (slots_.size() - 1)];
    if (slot == 0 || value_of(slot - 1) == value) return slot;
  }
}

void FieldColumnsWriter::Column::add(std::string_view value) {
  if (value.size() > payload_size_ / 4) value = kLongValue;
  std::uint32_t& slot = slot_of(value);
  const std::size_t distinct = ends_.size() + (slot == 0 ? 1 : 0);
  const unsigned width = column_code_width(distinct);
  if ((distinct + 1) * kValueEndBytes + values_.size() + (slot == 0 ? value.size() : 0) +
          divide_up((documents_ + 1) * width, 8) >
      payload_size_) {
    end_page();
    return add(value);
  }
  if (slot == 0) {
    values_ += value;
    ends_.push_back(static_cast<std::uint32_t>(values_.size()));
    slot = static_cast<std::uint32_t>(distinct);
  }
  if (codes_.size() < documents_ * width) {
    const BitWriter narrow = std::exchange(codes_, {});
    for (std::uint64_t at = 0; at < documents_; ++at) {
      codes_.write(width == 1 ? 0 : load_bits(narrow.bytes().data(), at * (width - 1), width - 1),
                   width);
    }
  }
  codes_.write(slot - 1, width);
  ++documents_;
}

void FieldColumnsWriter::Column::end_page() {
  pages_.push(std::exchange(documents_, 0));
  pages_.push((ends_.size() + 1) * kValueEndBytes + values_.size() + codes_.bytes().size());
  pages_.push(static_cast<std::uint32_t>(ends_.size()));
  pages_.write(io::bytes_of(ends_));
  pages_.write(io::as_bytes(values_));
  pages_.write(codes_.bytes());
  values_.clear();
  ends_.clear();
  codes_.clear();
  std::ranges::fill(slots_, 0);
}

void FieldColumnsWriter::Column::move_pages_to(io::PartWriter& part,
                                               PageDirectoryWriter& directory) {
  if (documents_ > 0) end_page();
  while (!pages_.empty()) {
    directory.add_page(pages_.pop<std::uint64_t>());
    part.append_page(io::as_bytes(pages_.pop_text()));
  }
}

FieldColumnsWriter::FieldColumnsWriter(io::PartWriter& part)
    : part_(part), pool_(part.scratch(), kColumnSpoolBytes) {
  columns_.emplace_back("", 0, part.payload_size(), pool_);
}

FieldColumnsWriter::Column* FieldColumnsWriter::column_of(std::string_view key) {
  // Most records have their fields in the same order, so the next column is tried first.
  for (std::size_t left = columns_.size() - 1; left > 0; --left) {
    last_found_ = last_found_ + 1 < columns_.size() ? last_found_ + 1 : 1;
    if (columns_[last_found_].key == key) return &columns_[last_found_];
  }
  if (key.size() > kMaxColumnKeyBytes ||
      columns_.size() >= std::min(kMaxColumns, kOpenColumnsPageBytes / part_.payload_size())) {
    has_all_fields_ = false;
    return nullptr;
  }
  return &columns_.emplace_back(key, documents_, part_.payload_size(), pool_);
}

void FieldColumnsWriter::add(std::string_view provenance) {
  const StoredProvenance record(provenance);
  columns_[kFileColumn].pending = record.file;
  for (MemberReader members(record.fields); members.next();) {
    if (Column* column = column_of(members.key())) column->pending = members.value();
  }
  for (Column& column : columns_) column.add(std::exchange(column.pending, {}));
  ++documents_;
}

void FieldColumnsWriter::finish() {
  PageDirectoryWriter directory(part_, DirectoryKind::kRam);
  io::Spool& keys = part_.section(kColumnKeysSection);
  for (Column& column : columns_) {
    column.move_pages_to(part_, directory);
    if (&column == &columns_[kFileColumn]) continue;
    keys.push(static_cast<std::uint8_t>(column.key.size()));
    keys.write(io::as_bytes(column.key));
  }
  directory.finish();
  part_.set_parameters({has_all_fields_ ? 1U : 0U});
}

FieldColumns::FieldColumns(const io::PartFile& part, std::uint64_t documents)
    : part_(part),
      documents_(documents),
      has_all_fields_(part.parameter(kHasAllFieldsParameter) != 0),
      keys_(part.section(kColumnKeysSection)),
      directory_(part, DirectoryKind::kRam) {}

std::vector<std::string_view> FieldColumns::keys(io::PageReader& reader) const {
  std::vector<std::string_view> all;
  for (io::Bytes rest = keys_.view(reader, 0, keys_.size()); !rest.empty();
       rest = rest.subspan(1 + all.back().size())) {
    part_.require(rest[0] < rest.size() && all.size() < kMaxColumns, "its keys are malformed");
    all.push_back(io::as_text(rest.subspan(1, rest[0])));
  }
  return all;
}

FieldColumns::Cursor::Cursor(const FieldColumns& columns, std::uint64_t column)
    : columns_(columns),
      first_key_(column * columns.documents_),
      pages_(columns.part_, columns.directory_, first_key_ + columns.documents_) {}

void FieldColumns::Cursor::move_to(io::PageReader& reader, std::uint64_t number) {
  documents_ = 0;
  pages_.move_to(reader, first_key_ + number);
  const auto require = [&](bool condition) {
    pages_.page().require(condition, "its column is malformed");
  };
  const io::Bytes payload = pages_.page().payload();
  distinct_ = load<std::uint32_t>(payload.data());
  require(distinct_ > 0 && distinct_ < payload.size() / kValueEndBytes);
  const io::Bytes rest = payload.subspan((distinct_ + 1) * kValueEndBytes);
  const auto value_bytes = load<std::uint32_t>(&payload[distinct_ * kValueEndBytes]);
  width_ = column_code_width(distinct_);
  const PageSpan& span = pages_.span();
  require(value_bytes <= rest.size() && span.begin >= first_key_ &&
          (width_ == 0 || span.size() <= (rest.size() - value_bytes) * 8 / width_));
  values_ = io::as_text(rest.first(value_bytes));
  codes_ = rest.data() + value_bytes;
  first_ = span.begin - first_key_;
  documents_ = span.size();
}

std::string_view FieldColumns::Cursor::value(std::size_t code) const {
  const io::Page& page = pages_.page();
  page.require(code < distinct_, "a code has no value");
  const std::uint8_t* const before = &page.payload()[code * kValueEndBytes];
  const std::uint32_t begin = code == 0 ? 0 : load<std::uint32_t>(before);
  const auto end = load<std::uint32_t>(before + kValueEndBytes);
  page.require(begin <= end && end <= values_.size(), "a value lies outside it");
  return values_.substr(begin, end - begin);
}

}  // namespace psidex::core
