#pragma once

#include <string>
#include <vector>

#include "core/index/collection.hpp"

namespace psidex::core {

/// What may stand in one place: a few characters or bytes, ascending.
using Choice = std::vector<std::string>;

/// A choice for each place, such as [Kk][Bb][0-9]. A string that takes one from each is a spelling.
/// The choices belong to byte_choice() or to a Characters.
using Motif = std::vector<const Choice*>;

/// One byte, or with `either_case` both cases of an ASCII letter.
[[nodiscard]] const Choice* byte_choice(std::uint8_t byte, bool either_case = false);

/// The length of the spelling that `text` starts with, or 0.
[[nodiscard]] std::size_t spelling_length(const Motif& motif, std::string_view text);

/// The spellings of a growing motif that occur in a shard.
class Spellings {
 public:
  struct Spelling {
    RowRange rows;
    std::size_t length;
  };

  /// Starts from the empty motif.
  Spellings(const Shard& shard, QueryReader& reader)
      : shard_(shard), reader_(reader), found_{{{0, shard.shape().length}, 0}} {}

  /// Backward search puts each choice before the motif. Binary search puts it after.
  [[nodiscard]] static bool grow_leftward(const Shard& shard) { return shard.counter() != nullptr; }
  void grow(const Choice& choice);

  [[nodiscard]] const std::vector<Spelling>& found() const { return found_; }
  [[nodiscard]] std::uint64_t rows() const { return rows_; }

 private:
  [[nodiscard]] RowRange rows_with(const Spelling& spelling, std::string_view bytes);

  const Shard& shard_;
  QueryReader& reader_;
  std::vector<Spelling> found_;
  std::uint64_t rows_ = shard_.shape().length;
};

}  // namespace psidex::core
