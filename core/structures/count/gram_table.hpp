#pragma once

#include <functional>

#include "core/structures/count/counter.hpp"

// The q-gram table of Mäkinen and Navarro, with grams of any length up to a limit. It holds the SA
// intervals of the text's most frequent strings, in a trie that grows leftward as a search does.

namespace psidex::core {

inline constexpr std::size_t kMaxGramLength = 24;

/// Thread-safe. The constructor reads nothing. A part without the section gives an empty table.
class GramTable {
 public:
  GramTable(const io::PartFile& count_part, const ShardShape& shape);

  struct Hit {
    std::size_t length;
    RowRange rows;
  };

  /// Returns the longest suffix of `pattern` that is in the table, with its non-empty SA interval.
  /// The empty suffix has all rows. Reads no data page.
  [[nodiscard]] Hit longest_suffix(io::PageReader& reader, io::Bytes pattern) const;

  /// Throws a DamagedIndex unless `counter` finds the same rows for every gram.
  void check(io::PageReader& reader, const Counter& counter) const;

 private:
  /// The bytes by which the list at byte offset `list` extends its gram.
  [[nodiscard]] io::Bytes bytes_of_list(io::PageReader& reader, std::uint64_t list) const;
  /// The rows in the record at bit offset `record`.
  [[nodiscard]] RowRange rows_of_record(io::PageReader& reader, std::uint64_t record) const;
  void check_list(io::PageReader& reader, const Counter& counter, std::uint64_t list,
                  Hit parent) const;

  const io::PartFile& part_;
  ShardShape shape_;
  io::Section trie_;
};

/// Writes the kGramTableSection of the part that `counter` reads, in at most 1.5% of the text and
/// at most 1.5 MiB. Uses at most 8 MiB. Calls `pause` every few milliseconds, while no pointer into
/// a section is held, so that a build can check for cancellation and trim the resident pages.
void write_gram_table(const Counter& counter, io::PageReader& reader, const ShardShape& shape,
                      io::Spool& section, const std::function<void()>& pause = {});

}  // namespace psidex::core
