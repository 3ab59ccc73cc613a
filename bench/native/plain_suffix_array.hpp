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
  /// `directory` is one that build_plain() filled from a text of `length` bytes.
  PlainSuffixArray(const io::Path& directory, std::uint64_t length, std::size_t page_size);

  /// Binary search, in which the two ends share their probes until one hits a match.
  [[nodiscard]] std::uint64_t count(std::string_view pattern, ReadCounts& reads);

 private:
  /// The sign of a row's suffix against the pattern, which it equals if it starts with it.
  [[nodiscard]] int order(io::PageReader& reader, std::uint64_t row,
                          std::string_view pattern) const;

  std::uint64_t length_;
  io::PageStore store_;
  io::PartFile cells_;
  io::PartFile text_;
};

}  // namespace psidex::bench
