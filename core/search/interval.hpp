#pragma once

#include "core/index/shard.hpp"

// Every search grows strings, a step at a time, and follows their rows. In a shard with a counter,
// strings grow to the left by backward search. Without one they grow to the right, by binary search
// over the LCSA and the text.

namespace psidex::core {

/// An SA interval: the rows of the suffixes that start with one string of `length` bytes.
struct Interval {
  RowRange rows;
  std::uint64_t length = 0;
};

/// The interval of the empty string.
[[nodiscard]] inline Interval root_of(const Shard& shard) { return {{0, shard.shape().length}}; }

[[nodiscard]] inline bool grows_leftward(const Shard& shard) { return shard.counter() != nullptr; }

/// Whether one step gives all extensions of an interval. Otherwise each takes a search of its own.
[[nodiscard]] inline bool has_bwt(const Shard& shard) {
  return grows_leftward(shard) && shard.count_kind() != CountKind::kPsi;
}

/// Grows the string of `from` by as many of `bytes` as one step can take, and at least one.
/// `bytes` are in text order, so a string that grows leftward takes their end. The result's rows
/// are empty if the longer string does not occur.
///
/// From the root, backward search takes what the q-gram table knows and reads no data page. Any
/// other backward step takes one byte, and costs what Counter::extend() does. A binary search takes
/// all of `bytes`, and reads O(log n) pages.
[[nodiscard]] Interval extend(const Shard& shard, io::PageReader& reader, const Interval& from,
                              io::Bytes bytes, LastPage* last = nullptr);

/// Replaces `out` with all the extensions of `from` by one byte that occur.
void extend_all(const Shard& shard, QueryReader& reader, const Interval& from,
                std::vector<Extension>& out, LastPage* last = nullptr);

/// The rows of `from`'s string followed by `bytes`, by binary search. Needs an LCSA of stride 1.
[[nodiscard]] RowRange binary_search(const Shard& shard, io::PageReader& reader,
                                     const Interval& from, io::Bytes bytes);

/// Throws a DamagedIndex if strings have more rows than the shorter strings that they grew from.
/// The variants of a search could otherwise multiply without end.
inline void require_no_more_rows(const Shard& shard, std::uint64_t rows, std::uint64_t before) {
  shard.part(grows_leftward(shard) ? Role::kCount : Role::kLocate)
      .require(rows <= before, "its rows do not add up");
}

/// A view of one byte that stays valid for ever.
[[nodiscard]] io::Bytes one_byte(std::uint8_t byte);

}  // namespace psidex::core
