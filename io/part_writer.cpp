#include "io/part_writer.hpp"

#include <algorithm>
#include <stdexcept>

namespace psidex::io {
namespace {

constexpr std::size_t kPendingBytes = std::size_t{256} << 10;
constexpr std::size_t kSectionBlockBytes = std::size_t{16} << 10;

}  // namespace

PartWriter::PartWriter(Scratch& scratch, Path path, PartIdentity identity, std::size_t page_size)
    : scratch_(scratch),
      path_(std::move(path)),
      identity_(identity),
      page_size_(page_size),
      pool_(scratch, kSectionBlockBytes) {}

void PartWriter::append_page(Bytes payload) {
  if (payload.size() > payload_size()) throw std::logic_error("a page's payload is too long");
  pending_.reserve(std::max(kPendingBytes, page_size_));
  const std::size_t start = pending_.size();
  pending_.insert(pending_.end(), payload.begin(), payload.end());
  pending_.resize(start + page_size_);
  const std::uint64_t sum = page_checksum(identity_, pages_++, {&pending_[start], payload_size()});
  std::memcpy(&pending_[start + payload_size()], &sum, kChecksumBytes);
  if (pending_.size() >= kPendingBytes) flush();
}

void PartWriter::flush() {
  scratch_.check_cancelled();
  if (pending_.empty()) return;
  if (!file_) file_ = scratch_.files().open(path_, OpenMode::kCreate);
  file_->write_at(pages_ * page_size_ - pending_.size(), pending_);
  pending_.clear();
}

Spool& PartWriter::section(SectionTag tag) {
  return sections_.try_emplace(tag, pool_).first->second;
}

PartLayout PartWriter::finish() {
  std::vector<std::uint8_t>& page = resident_page_;
  std::uint64_t& offset = layout_.resident_bytes;
  if (page.empty()) layout_.data_pages = pages_;
  page.resize(payload_size());
  pages_ = layout_.data_pages + offset / page.size();
  for (auto& [tag, section] : sections_) {
    layout_.sections[tag] = {offset, section.size()};
    while ((offset + section.size()) % kSectionAlignment != 0) section.push(std::uint8_t{0});
    while (!section.empty()) {
      const std::size_t used = offset % page.size();
      const std::size_t count = std::min<std::uint64_t>(section.size(), page.size() - used);
      section.read({&page[used], count});
      offset += count;
      if (used + count == page.size()) append_page(page);
    }
  }
  if (const std::size_t used = offset % page.size(); used > 0) append_page({page.data(), used});
  flush();
  if (file_) file_->sync();
  sections_.clear();
  return layout_;
}

}  // namespace psidex::io
