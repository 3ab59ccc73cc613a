#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "core/base/bits.hpp"
#include "io/buffer.hpp"
#include "io/page_reader.hpp"
#include "io/part_writer.hpp"
#include "psidex/structures.hpp"

// A page directory finds the page of a part that holds a key, which is a row, a text position or a
// record number. It is the gap-coded rank dictionary of González and Navarro: GR in memory, or DEB
// on disk behind a resident array of each directory page's first key.

namespace psidex::core {

/// The number of pages whose key counts are δ-coded together, after one sample.
inline constexpr std::uint64_t kGroupPages = 16;

/// A page and the keys [begin, end) that it holds.
struct PageSpan {
  std::uint64_t page = 0;
  std::uint64_t begin = 0;
  std::uint64_t end = 0;

  [[nodiscard]] std::uint64_t size() const { return end - begin; }
  [[nodiscard]] bool contains(std::uint64_t key) const { return begin <= key && key < end; }
};

/// Writes a part's directory, in bounded memory.
class PageDirectoryWriter {
 public:
  PageDirectoryWriter(io::PartWriter& part, DirectoryKind kind);

  /// Records that the part's next page holds the next `keys` ≥ 1 keys.
  void add_page(std::uint64_t keys);

  /// Call this after the last page is written, because a disk directory appends pages to the part.
  void finish();

 private:
  void end_group();
  void end_disk_page();

  io::PartWriter& part_;
  DirectoryKind kind_;
  std::uint64_t groups_ = 0;
  std::uint64_t keys_ = 0;
  std::vector<std::uint64_t> group_;
  BitWriter disk_samples_;
  BitWriter disk_gaps_;
  io::SpoolPool pool_;
  io::Spool disk_pages_;
};

/// Thread-safe. The constructor reads nothing.
class PageDirectory {
 public:
  PageDirectory(const io::PartFile& part, DirectoryKind kind);

  /// Returns the page that holds `key`, or throws DamagedIndex. A disk directory reads one page.
  [[nodiscard]] PageSpan find(io::PageReader& reader, std::uint64_t key) const;

  /// Starts reading the page that holds `key`, if the reader wants requests.
  void request(io::PageReader& reader, std::uint64_t key) const {
    if (reader.wants_requests()) reader.request(part_, find(reader, key).page);
  }

  /// Calls visit(page, number of earlier visits) for each page from the one that holds `begin`,
  /// until `visit` returns false. Reads ahead as far as the page that holds `end` − 1.
  template <class Visit>
  void visit_pages(io::PageReader& reader, std::uint64_t begin, std::uint64_t end,
                   const Visit& visit) const {
    const PageSpan first = find(reader, begin);
    std::uint64_t end_page = 0;  // This is looked up only if requests are wanted.
    for (std::uint64_t page = first.page, requested = page;; ++page) {
      if (end > first.end && reader.wants_requests()) {
        if (end_page == 0) end_page = find(reader, end - 1).page + 1;
        const std::uint64_t stop = std::min(end_page, page + reader.depth());
        for (requested = std::max(requested, page); requested < stop; ++requested) {
          reader.request(part_, requested);
        }
      }
      if (!visit(page, page - first.page)) return;
    }
  }

 private:
  /// A group of a resident directory, decoded on first use. Decoding the δ codes at every look-up
  /// would take an eighth of the time of a backward-search step.
  struct DecodedGroup {
    enum State : std::uint32_t { kEmpty, kTaken, kReady };

    /// Does nothing if another thread came first. A group with over 2^32 − 1 keys stays kTaken.
    void fill(BitReader gaps);

    State state;
    /// The group's keys before each page, and then the total, which a short group repeats.
    std::array<std::uint32_t, kGroupPages + 1> edges;
  };

  const io::PartFile& part_;
  DirectoryKind kind_;
  io::Section samples_;
  io::Section gaps_;
  io::Buffer<DecodedGroup> decoded_;
};

}  // namespace psidex::core
