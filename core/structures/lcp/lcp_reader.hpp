#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "core/base/types.hpp"
#include "core/format/page_directory.hpp"
#include "core/structures/lcp/lcp_format.hpp"

namespace psidex::core {

/// Reads a shard's LCP array, in which every value below floor() stands as 0. It keeps the blocks
/// that it decoded last, and is for one thread at a time. Whatever the pages hold, every row that
/// it returns lies on the side where it was sought, and at most at the shard's end.
class LcpReader {
 public:
  /// Reads nothing. Only a shard that `has_counter` may have a floor above 1.
  LcpReader(const io::PartFile& part, const ShardShape& shape, bool has_counter,
            io::PageReader& reader);

  [[nodiscard]] std::uint64_t floor() const { return floor_; }

  /// The values of a block of kLcpBlockRows rows, valid until the next call. Reads one page.
  [[nodiscard]] std::span<const std::uint64_t> block(std::uint64_t number);
  /// The least value of rows that are not empty. Reads at most two pages, as do the next two.
  [[nodiscard]] std::uint64_t minimum(RowRange rows);
  /// The last row up to `row` whose value is below `bound`, or 0.
  [[nodiscard]] Row last_below(Row row, std::uint64_t bound);
  /// The first row from `row` on whose value is below `bound`, or the shard's length.
  [[nodiscard]] Row first_below(Row row, std::uint64_t bound);

  /// Calls visit(first row, values) for all blocks in order, with many reads in flight.
  void scan(const std::function<void(Row, std::span<const std::uint64_t>)>& visit);
  /// Throws a DamagedIndex unless the directory and all minima agree with the values.
  void check();

 private:
  /// The levels of the tree of minima: the values, blocks, pages, and then ever larger groups.
  enum Level : std::size_t { kRows, kBlocks, kPages };

  /// Entries [begin, end) of a level, whose least is entry `parent` of the next.
  struct Group {
    std::uint64_t parent;
    std::uint64_t begin;
    std::uint64_t end;
  };
  struct Decoded {
    std::uint64_t number = UINT64_MAX;
    std::vector<std::uint64_t> values;
  };

  [[nodiscard]] std::uint64_t length_of(std::uint64_t stored) const {
    return stored == 0 ? 0 : stored + floor_ - 1;
  }
  [[nodiscard]] std::uint64_t blocks_end() const { return header_.first_block + header_.blocks; }
  void open_page(std::uint64_t number, io::Reuse reuse = io::Reuse::kLikely);
  void open_page_of(std::uint64_t block);
  /// The directory entry of a block of the open page.
  [[nodiscard]] BitReader entry_of(std::uint64_t block) const;
  void decode(std::uint64_t block, std::vector<std::uint64_t>& values);

  [[nodiscard]] std::uint64_t size_of(std::size_t level) const;
  [[nodiscard]] std::uint64_t entry(std::size_t level, std::uint64_t index);
  [[nodiscard]] Group group_of(std::size_t level, std::uint64_t index);
  [[nodiscard]] Group children_of(std::size_t level, std::uint64_t index);
  /// The first or last of entries [begin, end) that is below `bound`.
  [[nodiscard]] std::optional<std::uint64_t> find_in(std::size_t level, std::uint64_t begin,
                                                     std::uint64_t end, std::uint64_t bound,
                                                     bool forward);
  [[nodiscard]] std::uint64_t least_in(std::size_t level, std::uint64_t begin, std::uint64_t end);
  [[nodiscard]] std::optional<Row> find(Row row, std::uint64_t bound, bool forward);

  const io::PartFile& part_;
  io::PageReader& reader_;
  std::uint64_t rows_;
  std::uint64_t floor_;
  PageDirectory directory_;
  /// The minima of the levels from kPages up. The last level is one group.
  std::vector<io::Section> minima_;
  io::PageRef page_;
  LcpPageHeader header_{};
  std::optional<ClassTable> table_;
  std::vector<Decoded> decoded_;
};

}  // namespace psidex::core
