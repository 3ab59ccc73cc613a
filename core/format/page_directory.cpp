#include "core/format/page_directory.hpp"

#include <algorithm>
#include <atomic>

#include "core/format/section_tags.hpp"

namespace psidex::core {
namespace {

/// Bounds a group's size, since a δ code takes at most 67 bits.
constexpr std::uint64_t kMaxGroupBytes = 144;

/// The first key of a group or a directory page, and the group's byte offset or the page's number.
struct DirectoryHead {
  std::uint64_t key;
  std::uint64_t place;
};

/// Starts a directory page. The groups' samples follow, and then the groups.
struct DirectoryPageHeader {
  std::uint64_t first_group;
  std::uint64_t groups;
};

std::uint64_t head_up_to(io::PageReader& reader, const io::Section& heads, std::uint64_t key) {
  return last_up_to(key, heads.size() / sizeof(DirectoryHead),
                    [&](std::uint64_t at) { return heads.get<DirectoryHead>(reader, at).key; });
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
    part_.section(kDirectoryHeadsSection).push(DirectoryHead{first_key, section.size()});
    gaps.drain_to(section);
  } else {
    const std::size_t bytes = (disk_heads_.size() + disk_gaps_.size() + gaps.size()) / 8;
    if (sizeof(DirectoryPageHeader) + sizeof(DirectoryHead) + bytes > part_.payload_size()) {
      end_disk_page();
    }
    disk_heads_.write_value(DirectoryHead{first_key, disk_gaps_.size() / 8});
    disk_gaps_.append(gaps);
  }
  ++groups_;
}

void PageDirectoryWriter::end_disk_page() {
  const std::uint64_t groups = disk_heads_.size() / 8 / sizeof(DirectoryHead);
  BitWriter page;
  page.write_value(DirectoryPageHeader{groups_ - groups, groups});
  page.append(disk_heads_);
  page.append(disk_gaps_);
  page.align(static_cast<unsigned>(8 * part_.payload_size()));
  page.drain_to(disk_pages_);
  disk_heads_.clear();
  disk_gaps_.clear();
}

void PageDirectoryWriter::finish() {
  if (!group_.empty()) end_group();
  if (disk_heads_.size() > 0) end_disk_page();
  io::Spool& heads = part_.section(kDirectoryHeadsSection);
  static_cast<void>(part_.section(kDirectoryGapsSection));
  std::vector<std::uint8_t> page(part_.payload_size());
  while (!disk_pages_.empty()) {
    disk_pages_.read(page);
    heads.push(
        DirectoryHead{load<DirectoryHead>(&page[sizeof(DirectoryPageHeader)]).key, part_.pages()});
    part_.append_page(page);
  }
}

PageDirectory::PageDirectory(const io::PartFile& part, DirectoryKind kind)
    : part_(part),
      kind_(kind),
      heads_(part.section(kDirectoryHeadsSection)),
      gaps_(part.section(kDirectoryGapsSection)),
      decoded_(kind == DirectoryKind::kRam ? heads_.size() / sizeof(DirectoryHead) : 0) {}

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
  const std::uint64_t index = head_up_to(reader, heads_, key);
  const auto head = heads_.get<DirectoryHead>(reader, index);
  if (kind_ == DirectoryKind::kRam) {
    DecodedGroup& group = decoded_[index];
    if (std::atomic_ref(group.state).load(std::memory_order_acquire) == DecodedGroup::kReady &&
        key >= head.key && key - head.key < group.edges.back()) {
      const std::uint64_t page = last_up_to(key - head.key, kGroupPages,
                                            [&](std::uint64_t at) { return group.edges[at]; });
      return {index * kGroupPages + page, head.key + group.edges[page],
              head.key + group.edges[page + 1]};
    }
    const std::uint64_t length = std::min(kMaxGroupBytes, gaps_.size() - head.place);
    const BitReader gaps(gaps_.view(reader, head.place, length));
    group.fill(gaps);
    return find_in_group(part_, gaps, index, head.key, key);
  }

  const io::PageRef page = reader.get(part_, head.place);
  const auto header = load<DirectoryPageHeader>(page->payload().data());
  const io::Bytes body = page->payload().subspan(sizeof(header));
  page->require(header.groups > 0 && header.groups <= body.size() / sizeof(DirectoryHead),
                "its directory header is wrong");
  const auto head_at = [&](std::uint64_t at) {
    return load<DirectoryHead>(&body[at * sizeof(DirectoryHead)]);
  };
  const std::uint64_t group =
      last_up_to(key, header.groups, [&](std::uint64_t at) { return head_at(at).key; });
  const BitReader gaps(body.subspan(header.groups * sizeof(DirectoryHead)),
                       head_at(group).place * 8);
  return find_in_group(part_, gaps, header.first_group + group, head_at(group).key, key);
}

}  // namespace psidex::core
