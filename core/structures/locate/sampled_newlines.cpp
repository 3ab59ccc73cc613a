#include "core/structures/locate/sampled_newlines.hpp"

#include <algorithm>

namespace psidex::core {
namespace {

constexpr std::uint64_t kCountsPerGroup = 64;
constexpr std::uint64_t kMaxCountedBlockBytes = std::uint64_t{1} << 20;

/// A group's header holds the newlines before the group, and its counts' width and byte offset.
constexpr unsigned kNewlineSumBits = 47;
constexpr unsigned kNewlineWidthBits = 5;
constexpr unsigned kNewlineOffsetBits = 20;
constexpr unsigned kNewlineHeaderBits = kNewlineSumBits + kNewlineWidthBits + kNewlineOffsetBits;

}  // namespace

NewlineCountWriter::NewlineCountWriter(io::PartWriter& part, DirectoryKind directory,
                                       std::uint64_t block_bytes)
    : part_(part), directory_(part, directory) {
  part.set_parameters({block_bytes});
}

void NewlineCountWriter::add_block(std::uint64_t newlines) {
  group_.push_back(newlines);
  if (group_.size() == kCountsPerGroup) end_group();
}

void NewlineCountWriter::end_group() {
  group_.resize(kCountsPerGroup);
  const unsigned width = bit_length(*std::max_element(group_.begin(), group_.end()));
  const std::uint64_t bits = kNewlineHeaderBits + kCountsPerGroup * width;
  if (headers_.size() + counts_.size() + bits > 8 * part_.payload_size()) end_page();
  headers_.write(newlines_, kNewlineSumBits);
  headers_.write(width, kNewlineWidthBits);
  headers_.write(counts_.size() / 8, kNewlineOffsetBits);
  for (const std::uint64_t count : group_) {
    counts_.write(count, width);
    newlines_ += count;
  }
  group_.clear();
}

void NewlineCountWriter::end_page() {
  directory_.add_page(headers_.size() / kNewlineHeaderBits);
  headers_.append(counts_);
  part_.append_page(headers_.bytes());
  headers_.clear();
  counts_.clear();
}

void NewlineCountWriter::finish() {
  if (!group_.empty()) end_group();
  end_page();
  directory_.finish();
}

NewlineCounts::NewlineCounts(const io::PartFile& part, DirectoryKind directory)
    : part_(part), directory_(part, directory), block_bytes_(part.parameter(0)) {
  part.require(block_bytes_ >= 1 && block_bytes_ <= kMaxCountedBlockBytes,
               "its block size is wrong");
}

std::uint64_t NewlineCounts::before_block(io::PageReader& reader, std::uint64_t block) const {
  const std::uint64_t group = block / kCountsPerGroup;
  const PageSpan span = directory_.find(reader, group);
  const io::PageRef page = reader.get(part_, span.page);
  BitReader bits(page->payload(), (group - span.begin) * kNewlineHeaderBits);
  std::uint64_t newlines = bits.read(kNewlineSumBits);
  const auto width = static_cast<unsigned>(bits.read(kNewlineWidthBits));
  bits.seek(span.size() * kNewlineHeaderBits + 8 * bits.read(kNewlineOffsetBits));
  for (std::uint64_t left = block % kCountsPerGroup; left > 0; --left) newlines += bits.read(width);
  page->require(!bits.overrun(), "its newline counts lie outside the page");
  return newlines;
}

}  // namespace psidex::core
