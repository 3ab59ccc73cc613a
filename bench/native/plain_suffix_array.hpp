#pragma once

#include <string>
#include <string_view>

#include "io/page_reader.hpp"
#include "io/page_store.hpp"

namespace psidex::bench {

/// The peer on disk: 4-byte suffix array cells and the raw text, in psidex's checksummed pages,
/// read with O_DIRECT and no cache. Like psidex, a query keeps the pages that it read last.
class PlainSuffixArray {
 public:
  /// build_plain() must have filled `directory` from a text of `length` bytes.
  PlainSuffixArray(const io::Path& directory, std::uint64_t length, std::size_t page_size);

  /// Does a binary search. The two ends share their probes until a probe hits a match.
  [[nodiscard]] std::uint64_t count(std::string_view pattern, ReadCounts& reads);

 private:
  /// Compares a row's suffix with the pattern. A suffix that starts with the pattern is equal.
  [[nodiscard]] int order(io::PageReader& reader, std::uint64_t row,
                          std::string_view pattern) const;

  std::uint64_t length_;
  io::PageStore store_;
  io::PartFile cells_;
  io::PartFile text_;
};

}  // namespace psidex::bench
