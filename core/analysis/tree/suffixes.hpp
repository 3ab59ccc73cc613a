#pragma once

#include <string>

#include "core/index/collection.hpp"
#include "core/search/pattern.hpp"
#include "core/structures/lcp/lcp_reader.hpp"

namespace psidex::core {

/// The shard has an LCP part.
[[nodiscard]] inline LcpReader lcp_reader_of(const Shard& shard, io::PageReader& reader) {
  return {shard.part(Role::kLcp), shard.shape(), shard.counter() != nullptr, reader};
}

/// What a suffix tree asks of a shard's sorted suffixes, each of which ends with its document. The
/// LCP array answers for lengths from its floor up, and the text and searches below that. For one
/// thread at a time.
class Suffixes {
 public:
  /// The shard has an LCP part.
  Suffixes(const Shard& shard, QueryReader& reader)
      : shard_(shard),
        reader_(reader),
        lcps_(lcp_reader_of(shard, reader)),
        rows_(shard.shape().length) {}

  [[nodiscard]] std::uint64_t floor() const { return lcps_.floor(); }
  [[nodiscard]] std::uint64_t length_of(Row row) {
    return room_at(shard_, reader_, shard_.cell(reader_, row));
  }
  /// Up to `count` bytes of a row's suffix, from `offset` on.
  [[nodiscard]] std::string text_of(Row row, std::uint64_t offset, std::uint64_t count);

  /// The length of the prefix that two or more rows share.
  [[nodiscard]] std::uint64_t shared_by(RowRange rows);
  /// The longest prefix that `rows`, which are not all rows, share with a row beside them.
  [[nodiscard]] std::uint64_t shared_with_neighbour(RowRange rows);
  /// The rows whose suffixes share `length` bytes with the suffix of `row`, which is among them.
  [[nodiscard]] RowRange sharing(Row row, std::uint64_t length);
  /// Ψ: the row of the suffix without its first byte. The suffix must not be empty.
  [[nodiscard]] Row next(Row row);

 private:
  struct Comparison {
    std::uint64_t shared;
    bool left_is_less;
  };

  /// Compares at most the first `limit` bytes.
  [[nodiscard]] Comparison compare(Position left, Position right, std::uint64_t limit);
  [[nodiscard]] Row search_for(Position position);

  const Shard& shard_;
  QueryReader& reader_;
  LcpReader lcps_;
  std::uint64_t rows_;
};

/// Calls `visit` with the rows of each string of `length` bytes that occurs at least twice, in no
/// order. It needs a counter and no LCP array, and takes a step for each repeated string of up to
/// that length.
void for_each_repeated_string(const Shard& shard, QueryReader& reader, std::uint64_t length,
                              const std::function<void(RowRange)>& visit);

}  // namespace psidex::core
