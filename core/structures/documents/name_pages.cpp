#include "core/structures/documents/name_pages.hpp"

#include <algorithm>
#include <cstring>

#include "io/varint.hpp"

namespace psidex::core {
namespace {

constexpr std::uint64_t kRecordsPerRestart = 16;
constexpr std::size_t kRestartBytes = sizeof(std::uint32_t);
/// The bytes that a page with a single name needs for the numbers of its record.
constexpr std::size_t kNameMarginBytes = 32;

bool is_long_name(std::uint64_t length, std::size_t payload_size) {
  return length > payload_size - kNameMarginBytes;
}

/// A name, as the first `shared` bytes of its base name followed by `tail` more bytes.
struct NameEntry {
  std::uint64_t shared;
  std::uint64_t tail;
  /// The offset of the tail, within the page or within the long names.
  std::uint64_t offset;
  std::uint64_t newlines;
};

class NameEntryReader {
 public:
  explicit NameEntryReader(const io::Page& page, std::size_t offset = 0)
      : page_(page), bytes_(page.payload()), offset_(offset) {}

  [[nodiscard]] std::size_t offset() const { return offset_; }
  void set_base_length(std::uint64_t length) { base_length_ = length; }

  void seek_restart(std::uint64_t restart) {
    require(restart <= bytes_.size() / kRestartBytes);
    offset_ = load<std::uint32_t>(&bytes_[bytes_.size() - restart * kRestartBytes]);
  }

  NameEntry next() {
    NameEntry entry{};
    entry.newlines = varint();
    entry.shared = varint();
    entry.tail = varint();
    require(entry.shared <= base_length_);
    if (is_long_name(entry.tail, bytes_.size())) {
      entry.offset = varint();
      base_length_ = 0;
    } else {
      require(entry.tail <= bytes_.size() - offset_);
      entry.offset = offset_;
      offset_ += entry.tail;
      base_length_ = entry.shared + entry.tail;
    }
    return entry;
  }

 private:
  void require(bool condition) const { page_.require(condition, "a document's name is malformed"); }

  std::uint64_t varint() {
    if (offset_ < bytes_.size() && bytes_[offset_] < 0x80) return bytes_[offset_++];
    const auto value = io::read_varint([&] {
      require(offset_ < bytes_.size());
      return bytes_[offset_++];
    });
    require(value.has_value());
    return value.value_or(0);
  }

  const io::Page& page_;
  io::Bytes bytes_;
  std::size_t offset_;
  std::uint64_t base_length_ = 0;
};

}  // namespace

NamePagesWriter::NamePagesWriter(io::PartWriter& part)
    : part_(part),
      directory_(part, DirectoryKind::kRam),
      pool_(part.scratch(), io::kMinPageSize),
      long_names_(pool_) {
  page_.reserve(part.payload_size());
}

void NamePagesWriter::encode(std::string_view name, std::uint64_t newlines_before) {
  const DocumentRecord& base = records_ % kRecordsPerRestart == 0 ? first_ : previous_;
  entry_.clear();
  io::append_varint(entry_, newlines_before - base.newlines_before);
  if (is_long_name(name.size(), part_.payload_size())) {
    io::append_varint(entry_, 0);
    io::append_varint(entry_, name.size());
    io::append_varint(entry_, long_names_.size());
    return;
  }
  const auto shared = static_cast<std::size_t>(
      std::mismatch(name.begin(), name.end(), base.name.begin(), base.name.end()).first -
      name.begin());
  io::append_varint(entry_, shared);
  io::append_varint(entry_, name.size() - shared);
  entry_.append(name.substr(shared));
}

void NamePagesWriter::add(std::string_view name, std::uint64_t newlines_before) {
  encode(name, newlines_before);
  const std::size_t restart_bytes = records_ / kRecordsPerRestart * kRestartBytes;
  if (page_.size() + entry_.size() + restart_bytes > part_.payload_size()) {
    end_page();
    encode(name, newlines_before);
  }
  if (records_ > 0 && records_ % kRecordsPerRestart == 0) {
    restarts_.push_back(static_cast<std::uint32_t>(page_.size()));
  }
  page_.insert(page_.end(), entry_.begin(), entry_.end());

  if (is_long_name(name.size(), part_.payload_size())) {
    long_names_.write(io::as_bytes(name));
    name = {};
  }
  previous_.name = name;
  previous_.newlines_before = newlines_before;
  if (records_++ == 0) first_ = previous_;
}

void NamePagesWriter::end_page() {
  page_.resize(part_.payload_size());
  std::size_t place = page_.size();
  for (const std::uint32_t restart : restarts_) store(&page_[place -= kRestartBytes], restart);
  part_.append_page(page_);
  directory_.add_page(records_);
  page_.clear();
  restarts_.clear();
  records_ = 0;
  first_ = {};
}

std::uint64_t NamePagesWriter::finish() {
  if (records_ > 0) end_page();
  directory_.finish();
  const std::uint64_t first_long_page = part_.pages();
  while (!long_names_.empty()) {
    page_.resize(std::min<std::uint64_t>(long_names_.size(), part_.payload_size()));
    long_names_.read(page_);
    part_.append_page(page_);
  }
  page_ = std::vector<std::uint8_t>();
  return first_long_page;
}

NamePages::NamePages(const io::PartFile& part)
    : part_(part),
      directory_(part, DirectoryKind::kRam),
      first_long_page_(part.parameter(kFirstLongNamePageParameter)),
      long_pages_(part.parameter(kFirstNameIndexPageParameter) - first_long_page_) {
  part.require(
      first_long_page_ <= part.data_pages() && long_pages_ <= part.data_pages() - first_long_page_,
      "its long names lie outside the file");
}

void NamePages::read(io::PageReader& reader, std::uint64_t number, DocumentRecord& out) const {
  const PageSpan span = directory_.find(reader, number);
  const io::PageRef page = reader.get(part_, span.page);
  const std::uint64_t index = number - span.begin;

  NameEntryReader entries(*page);
  NameEntry chain[kRecordsPerRestart + 1];
  std::size_t count = 0;
  if (index >= kRecordsPerRestart) {
    chain[count++] = entries.next();
    entries.seek_restart(index / kRecordsPerRestart);
  }
  for (std::uint64_t left = index % kRecordsPerRestart + 1; left > 0; --left) {
    chain[count++] = entries.next();
  }
  out.newlines_before = 0;
  for (std::size_t link = 0; link < count; ++link) out.newlines_before += chain[link].newlines;

  const NameEntry& last = chain[count - 1];
  if (is_long_name(last.tail, part_.payload_size())) {
    read_long_name(reader, last.offset, last.tail, out.name);
    return;
  }
  // The name is filled from the last entry backward, so that each byte is copied once.
  std::uint64_t missing = last.shared + last.tail;
  out.name.resize(missing);
  while (missing > 0) {
    const NameEntry& entry = chain[--count];
    if (entry.shared >= missing) continue;
    std::memcpy(&out.name[entry.shared], &page->payload()[entry.offset], missing - entry.shared);
    missing = entry.shared;
  }
}

std::string_view NamePages::Cursor::read(io::PageReader& reader, std::uint64_t number) {
  const std::size_t payload_size = names_.part_.payload_size();
  if (!pages_.span().contains(number)) {
    pages_.move_to(reader, number);
    next_ = offset_ = 0;
    first_ = {};
    const NameEntry entry = NameEntryReader(pages_.page()).next();
    if (!is_long_name(entry.tail, payload_size)) {
      first_ = io::as_text(pages_.page().payload().subspan(entry.offset, entry.tail));
    }
  }
  const std::uint64_t index = number - pages_.span().begin;
  NameEntryReader entries(pages_.page(), index < next_ ? 0 : offset_);
  std::uint64_t at = index < next_ ? 0 : next_;
  if (index / kRecordsPerRestart > at / kRecordsPerRestart) {
    entries.seek_restart(index / kRecordsPerRestart);
    at = index - index % kRecordsPerRestart;
  }
  next_ = UINT64_MAX;  // If a record is malformed, the next call starts anew.
  NameEntry entry{};
  for (; at <= index; ++at) {
    if (at % kRecordsPerRestart == 0) length_ = last_.assign(first_).size();
    entries.set_base_length(length_);
    entry = entries.next();
    length_ = is_long_name(entry.tail, payload_size) ? 0 : entry.shared + entry.tail;
    if (length_ == 0) continue;
    if (length_ > last_.size()) last_.resize(2 * length_);
    std::memcpy(&last_[entry.shared], pages_.page().payload().data() + entry.offset, entry.tail);
  }
  next_ = at;
  offset_ = entries.offset();
  if (!is_long_name(entry.tail, payload_size)) return {last_.data(), length_};
  names_.read_long_name(reader, entry.offset, entry.tail, long_name_);
  return long_name_;
}

void NamePages::read_long_name(io::PageReader& reader, std::uint64_t offset, std::uint64_t length,
                               std::string& out) const {
  const std::uint64_t payload = part_.payload_size();
  const std::uint64_t stored = long_pages_ * payload;
  part_.require(offset <= stored && length <= stored - offset,
                "a long name lies outside its pages");
  out.clear();
  while (out.size() < length) {
    const std::uint64_t at = offset + out.size();
    const io::PageRef page = reader.get(part_, first_long_page_ + at / payload);
    out.append(io::as_text(page->payload()).substr(at % payload, length - out.size()));
  }
}

}  // namespace psidex::core
