#include "core/search/motif.hpp"

#include <algorithm>

#include "core/search/binary_search.hpp"

namespace psidex::core {

const Choice* byte_choice(std::uint8_t byte, bool either_case) {
  // Each byte alone, and then each letter with its other case.
  static const std::vector<Choice> choices = [] {
    std::vector<Choice> all;
    all.reserve(256 + 26);
    for (int each = 0; each < 256; ++each) all.push_back({{static_cast<char>(each)}});
    for (char each = 'A'; each <= 'Z'; ++each) {
      all.push_back({{each}, {static_cast<char>(each | kCaseBit)}});
    }
    return all;
  }();
  return &choices[either_case && is_letter(byte) ? 256 + (byte | kCaseBit) - 'a' : byte];
}

std::size_t spelling_length(const Motif& motif, std::string_view text) {
  std::size_t length = 0;
  for (const Choice* choice : motif) {
    const auto found = std::ranges::find_if(
        *choice, [&](const std::string& bytes) { return text.substr(length).starts_with(bytes); });
    if (found == choice->end()) return 0;
    length += found->size();
  }
  return length;
}

void Spellings::grow(const Choice& choice) {
  std::vector<Spelling> grown;
  std::uint64_t rows = 0;
  for (const Spelling& spelling : found_) {
    reader_.check_stop();
    for (const std::string& bytes : choice) {
      const RowRange with = rows_with(spelling, bytes);
      if (!with.empty()) grown.push_back({with, spelling.length + bytes.size()});
      rows += with.size();
    }
    // Otherwise the spellings could multiply without end.
    shard_.part(grow_leftward(shard_) ? Role::kCount : Role::kLocate)
        .require(rows <= rows_, "its rows disagree");
  }
  found_ = std::move(grown);
  rows_ = rows;
}

RowRange Spellings::rows_with(const Spelling& spelling, std::string_view bytes) {
  if (!grow_leftward(shard_)) {
    return narrow(shard_, reader_, spelling.rows, spelling.length, io::as_bytes(bytes));
  }
  RowRange rows = spelling.rows;
  for (auto byte = bytes.rbegin(); byte != bytes.rend() && !rows.empty(); ++byte) {
    const Symbol symbol = symbol_of(static_cast<std::uint8_t>(*byte));
    rows = spelling.length == 0 && byte == bytes.rbegin()
               ? shard_.counter()->rows_of(reader_, symbol)
               : shard_.counter()->extend(reader_, rows, symbol);
  }
  return rows;
}

}  // namespace psidex::core
