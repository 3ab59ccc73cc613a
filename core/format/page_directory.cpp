#include "core/format/page_directory.hpp"

#include <algorithm>
#include <atomic>

#include "core/format/section_tags.hpp"

namespace psidex::core {
namespace {

/// Bounds a group's size, since a δ code takes at most 67 bits.
constexpr std::uint64_t kMaxGroupBytes = 144;

/// The first key of a group or a directory page, and the group's byte offset or the page's number.
struct DirectorySample {
  std::uint64_t key;
  std::uint64_t offset;
};

/// Starts a directory page. The groups' samples follow, and then the groups.
struct DirectoryPageHeader {
  std::uint64_t first_group;
  std::uint64_t groups;
};

std::uint64_t sample_up_to(io::PageReader& reader, const io::Section& samples, std::uint64_t key) {
  return last_up_to(key, samples.size() / sizeof(DirectorySample),
                    [&](std::uint64_t at) { return samples.get<DirectorySample>(reader, at).key; });
}

PageSpan find_in_group(const io::PartFile& part, BitReader gaps, std::uint64_t group,
                       std::uint64_t first_key, std::uint64_t key) {
  PageSpan span{group * kGroupPages, first_key, first_key};
  for (std::uint64_t left = gaps.read(4) + 1; left > 0; --left, ++span.page) {
    span.begin = span.end;
    span.end += gaps.read_delta();
    if (span.contains(key) && !gaps.overrun()) return span;
  }
  part.fail("its page directory lacks an entry");
}

}  // namespace

PageDirectoryWriter::PageDirectoryWriter(io::PartWriter& part, DirectoryKind kind)
    : part_(part), kind_(kind), pool_(part.scratch(), io::kMinPageSize), disk_pages_(pool_) {}

void PageDirectoryWriter::add_page(std::uint64_t keys) {
  group_.push_back(keys);
  if (group_.size() == kGroupPages) end_group();
}

void PageDirectoryWriter::end_group() {
  const std::uint64_t first_key = keys_;
  BitWriter gaps;
  gaps.write(group_.size() - 1, 4);
  for (const std::uint64_t keys : group_) {
    gaps.write_delta(keys);
    keys_ += keys;
  }
  group_.clear();
  gaps.align(8);

  if (kind_ == DirectoryKind::kRam) {
    io::Spool& section = part_.section(kDirectoryGapsSection);
    part_.section(kDirectorySamplesSection).push(DirectorySample{first_key, section.size()});
    gaps.drain_to(section);
  } else {
    const std::size_t bytes = (disk_samples_.size() + disk_gaps_.size() + gaps.size()) / 8;
    if (sizeof(DirectoryPageHeader) + sizeof(DirectorySample) + bytes > part_.payload_size()) {
      end_disk_page();
    }
    disk_samples_.write_value(DirectorySample{first_key, disk_gaps_.size() / 8});
    disk_gaps_.append(gaps);
  }
  ++groups_;
}

void PageDirectoryWriter::end_disk_page() {
  const std::uint64_t groups = disk_samples_.size() / 8 / sizeof(DirectorySample);
  BitWriter page;
  page.write_value(DirectoryPageHeader{groups_ - groups, groups});
  page.append(disk_samples_);
  page.append(disk_gaps_);
  page.align(static_cast<unsigned>(8 * part_.payload_size()));
  page.drain_to(disk_pages_);
  disk_samples_.clear();
  disk_gaps_.clear();
}

void PageDirectoryWriter::finish() {
  if (!group_.empty()) end_group();
  if (disk_samples_.size() > 0) end_disk_page();
  io::Spool& samples = part_.section(kDirectorySamplesSection);
  static_cast<void>(part_.section(kDirectoryGapsSection));
  std::vector<std::uint8_t> page(part_.payload_size());
  while (!disk_pages_.empty()) {
    disk_pages_.read(page);
    samples.push(DirectorySample{load<DirectorySample>(&page[sizeof(DirectoryPageHeader)]).key,
                                 part_.pages()});
    part_.append_page(page);
  }
}

PageDirectory::PageDirectory(const io::PartFile& part, DirectoryKind kind)
    : part_(part),
      kind_(kind),
      samples_(part.section(kDirectorySamplesSection)),
      gaps_(part.section(kDirectoryGapsSection)),
      decoded_(kind == DirectoryKind::kRam ? samples_.size() / sizeof(DirectorySample) : 0) {}

void PageDirectory::DecodedGroup::fill(BitReader gaps) {
  State expected = kEmpty;
  if (!std::atomic_ref(state).compare_exchange_strong(expected, kTaken)) return;
  const std::uint64_t pages = gaps.read(4) + 1;
  for (std::uint64_t page = 0; page < kGroupPages; ++page) {
    const std::uint64_t keys = page < pages ? gaps.read_delta() : 0;
    if (gaps.overrun() || keys > UINT32_MAX - edges[page]) return;
    edges[page + 1] = static_cast<std::uint32_t>(edges[page] + keys);
  }
  std::atomic_ref(state).store(kReady, std::memory_order_release);
}

PageSpan PageDirectory::find(io::PageReader& reader, std::uint64_t key) const {
  const std::uint64_t index = sample_up_to(reader, samples_, key);
  const auto sample = samples_.get<DirectorySample>(reader, index);
  if (kind_ == DirectoryKind::kRam) {
    DecodedGroup& group = decoded_[index];
    if (std::atomic_ref(group.state).load(std::memory_order_acquire) == DecodedGroup::kReady &&
        key >= sample.key && key - sample.key < group.edges.back()) {
      const std::uint64_t page = last_up_to(key - sample.key, kGroupPages,
                                            [&](std::uint64_t at) { return group.edges[at]; });
      return {index * kGroupPages + page, sample.key + group.edges[page],
              sample.key + group.edges[page + 1]};
    }
    const std::uint64_t length = std::min(kMaxGroupBytes, gaps_.size() - sample.offset);
    const BitReader gaps(gaps_.view(reader, sample.offset, length));
    group.fill(gaps);
    return find_in_group(part_, gaps, index, sample.key, key);
  }

  const io::PageRef page = reader.get(part_, sample.offset);
  const auto header = load<DirectoryPageHeader>(page->payload().data());
  const io::Bytes body = page->payload().subspan(sizeof(header));
  page->require(header.groups > 0 && header.groups <= body.size() / sizeof(DirectorySample),
                "its directory header is wrong");
  const auto sample_at = [&](std::uint64_t at) {
    return load<DirectorySample>(&body[at * sizeof(DirectorySample)]);
  };
  const std::uint64_t group =
      last_up_to(key, header.groups, [&](std::uint64_t at) { return sample_at(at).key; });
  const BitReader gaps(body.subspan(header.groups * sizeof(DirectorySample)),
                       sample_at(group).offset * 8);
  return find_in_group(part_, gaps, header.first_group + group, sample_at(group).key, key);
}

}  // namespace psidex::core
