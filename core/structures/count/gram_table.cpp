#include "core/structures/count/gram_table.hpp"

#include <algorithm>
#include <functional>
#include <vector>

#include "core/base/bits.hpp"
#include "core/format/section_tags.hpp"

namespace psidex::core {
namespace {

constexpr std::uint64_t kMaxGramTableBytes = std::uint64_t{3} << 19;
constexpr unsigned kGramLinkBits = 24;
constexpr std::size_t kGramsBetweenPauses = 64;

/// A record holds a gram's link to the list of its extensions, its first row and its row count.
std::uint64_t gram_record_bytes(const ShardShape& shape) {
  return divide_up(kGramLinkBits + 2 * shape.position_bits(), 8);
}

/// The string made of `byte` and then the shorter gram whose rows begin at `parent`.
struct Gram {
  Row parent;
  Row begin;
  std::uint64_t size : 56;
  std::uint64_t byte : 8;
};

/// The grams of one length, ordered by parent and then by byte.
using GramsOfLength = std::vector<Gram>;

std::span<const Gram> extensions_in(const GramsOfLength& level, Row parent) {
  return {std::ranges::lower_bound(level, parent, {}, &Gram::parent),
          std::ranges::upper_bound(level, parent, {}, &Gram::parent)};
}

/// Drops all but the `max_grams` most frequent grams, and raises `threshold` to match. No gram is
/// more frequent than its substrings, so the remaining grams still form a trie.
void keep_most_frequent(std::span<GramsOfLength> levels, std::uint64_t max_grams,
                        std::uint64_t& threshold) {
  std::vector<std::uint64_t> sizes;
  for (const GramsOfLength& level : levels) {
    for (const Gram& gram : level) sizes.push_back(gram.size);
  }
  if (sizes.size() > max_grams) {
    const auto first_dropped = sizes.begin() + static_cast<std::ptrdiff_t>(max_grams);
    std::nth_element(sizes.begin(), first_dropped, sizes.end(), std::greater<>());
    threshold = *first_dropped + 1;
  }
  for (GramsOfLength& level : levels) {
    std::erase_if(level, [&](const Gram& gram) { return gram.size < threshold; });
    level.shrink_to_fit();
  }
}

/// Finds the most frequent strings, one length at a time. A gram saves a read for each pattern that
/// ends in the gram, so one frequency threshold for all lengths saves the most reads.
std::vector<GramsOfLength> find_grams(const Counter& counter, io::PageReader& reader,
                                      const ShardShape& shape, std::uint64_t max_grams,
                                      const std::function<void()>& pause) {
  std::uint64_t threshold = shape.length / max_grams + 1;
  std::vector<GramsOfLength> levels(1);
  const auto add = [&](Row parent, std::uint8_t byte, RowRange rows) {
    if (rows.size() >= threshold) levels.back().push_back({parent, rows.begin, rows.size(), byte});
  };
  for (unsigned byte = 0; byte < 256; ++byte) {
    const auto narrow = static_cast<std::uint8_t>(byte);
    add(0, narrow, counter.rows_of(reader, symbol_of(narrow)));
  }

  // The SA intervals of the grams that are one byte shorter than `grams`, in row order.
  std::vector<RowRange> prefixes{{0, shape.length}};
  for (std::size_t last = 0; last + 1 < kMaxGramLength && !levels[last].empty(); ++last) {
    // The grams are extended in row order, so each page is read about once.
    std::vector<RowRange> grams;
    grams.reserve(levels[last].size());
    for (const Gram& gram : levels[last]) grams.push_back({gram.begin, gram.begin + gram.size});
    std::ranges::sort(grams, {}, &RowRange::begin);
    levels.emplace_back();
    for (std::size_t index = 0, prefix = 0; index < grams.size(); ++index) {
      if (pause && index % kGramsBetweenPauses == 0) pause();
      const RowRange rows = grams[index];
      while (prefix + 1 < prefixes.size() && prefixes[prefix].end <= rows.begin) ++prefix;
      // A string cPx can be frequent only if cP is, so only the bytes c that extend P are tried.
      std::uint64_t left = rows.size();
      for (const Gram& candidate : extensions_in(levels[last], prefixes[prefix].begin)) {
        if (left < threshold) break;
        const auto byte = static_cast<std::uint8_t>(candidate.byte);
        const RowRange extended = counter.extend(reader, rows, symbol_of(byte));
        add(rows.begin, byte, extended);
        left -= std::min(left, extended.size());
      }
    }
    prefixes = std::move(grams);
    keep_most_frequent(levels, max_grams, threshold);
  }
  return levels;
}

/// Appends the list of a gram's extensions and then their lists, depth first, so that a look-up
/// touches few pages. Returns the offset of the first list, or 0 if the gram has no extension.
std::uint64_t append_gram_lists(std::span<const GramsOfLength> levels, Row parent,
                                const ShardShape& shape, std::vector<std::uint8_t>& trie) {
  if (levels.empty()) return 0;
  const std::span<const Gram> grams = extensions_in(levels.front(), parent);
  if (grams.empty()) return 0;
  const std::size_t list = trie.size();
  trie.push_back(static_cast<std::uint8_t>(grams.size() - 1));
  for (const Gram& gram : grams) trie.push_back(static_cast<std::uint8_t>(gram.byte));
  std::size_t place = trie.size();
  trie.resize(place + grams.size() * gram_record_bytes(shape));
  BitWriter record;
  for (const Gram& gram : grams) {
    record.clear();
    record.write(append_gram_lists(levels.subspan(1), gram.begin, shape, trie), kGramLinkBits);
    record.write(gram.begin, shape.position_bits());
    record.write(gram.size, shape.position_bits());
    for (const std::uint8_t byte : record.bytes()) trie[place++] = byte;
  }
  return list;
}

}  // namespace

GramTable::GramTable(const io::PartFile& count_part, const ShardShape& shape)
    : part_(count_part), shape_(shape) {
  if (part_.has_section(kGramTableSection)) trie_ = part_.section(kGramTableSection);
}

io::Bytes GramTable::bytes_of_list(io::PageReader& reader, std::uint64_t list) const {
  return trie_.view(reader, list + 1, *trie_.at(reader, list) + 1U);
}

RowRange GramTable::rows_of_record(io::PageReader& reader, std::uint64_t record) const {
  const unsigned width = shape_.position_bits();
  const Row begin = trie_.bits(reader, record + kGramLinkBits, width);
  const Row end = begin + trie_.bits(reader, record + kGramLinkBits + width, width);
  part_.require(begin < end && end <= shape_.length, "a gram's rows lie outside the shard");
  return {begin, end};
}

GramTable::Hit GramTable::longest_suffix(io::PageReader& reader, io::Bytes pattern) const {
  std::size_t length = 0;
  std::uint64_t record = 0;
  std::uint64_t list = 0;
  while (length < std::min(pattern.size(), kMaxGramLength) && trie_.size() > 0) {
    const io::Bytes bytes = bytes_of_list(reader, list);
    const auto found = std::find(bytes.begin(), bytes.end(), pattern[pattern.size() - 1 - length]);
    if (found == bytes.end()) break;
    ++length;
    const auto index = static_cast<std::uint64_t>(found - bytes.begin());
    record = 8 * (list + 1 + bytes.size() + index * gram_record_bytes(shape_));
    list = trie_.bits(reader, record, kGramLinkBits);
    if (list == 0) break;
  }
  return {length, length == 0 ? RowRange{0, shape_.length} : rows_of_record(reader, record)};
}

void GramTable::check(io::PageReader& reader, const Counter& counter) const {
  if (trie_.size() > 0) check_list(reader, counter, 0, {0, {0, shape_.length}});
}

// A list's bytes ascend, so whatever the links are, no string of the text is visited twice.
void GramTable::check_list(io::PageReader& reader, const Counter& counter, std::uint64_t list,
                           Hit parent) const {
  reader.check_stop();
  const io::Bytes bytes = bytes_of_list(reader, list);
  for (std::size_t index = 0; index < bytes.size(); ++index) {
    const std::uint64_t record = 8 * (list + 1 + bytes.size() + index * gram_record_bytes(shape_));
    const Hit gram{parent.length + 1, rows_of_record(reader, record)};
    part_.require((index == 0 || bytes[index - 1] < bytes[index]) &&
                      gram.rows == counter.extend(reader, parent.rows, symbol_of(bytes[index])),
                  "its q-gram table disagrees with its BWT");
    const std::uint64_t link = trie_.bits(reader, record, kGramLinkBits);
    if (link != 0 && gram.length < kMaxGramLength) check_list(reader, counter, link, gram);
  }
}

void write_gram_table(const Counter& counter, io::PageReader& reader, const ShardShape& shape,
                      io::Spool& section, const std::function<void()>& pause) {
  // Besides its record, a gram takes its byte and at most the length of one list.
  const std::uint64_t budget = std::min(kMaxGramTableBytes, shape.length * 3 / 200);
  const std::uint64_t max_grams = budget / (gram_record_bytes(shape) + 2);
  if (max_grams == 0) return;
  const std::vector<GramsOfLength> levels = find_grams(counter, reader, shape, max_grams, pause);
  std::vector<std::uint8_t> trie;
  trie.reserve(budget);
  append_gram_lists(levels, 0, shape, trie);
  if (!trie.empty()) section.write(trie);
}

}  // namespace psidex::core
