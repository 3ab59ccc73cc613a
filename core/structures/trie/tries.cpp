#include "core/structures/trie/tries.hpp"

#include "core/structures/trie/fork_codes.hpp"

namespace psidex::core {

/// Reads the forks of one trie in preorder.
class Tries::Decoder {
 public:
  struct Fork {
    /// If the subtrie is not divided, the split is kNoSplit and only `is_long` is meaningful.
    Split split = kNoSplit;
    bool is_long = false;
    Subtrie smaller{};
    Subtrie larger{};
    /// The bit offset of the larger subtrie's forks, or 0 if the fork does not store that offset.
    std::uint64_t jump = 0;
  };

  Decoder(const Tries& tries, io::PageReader& reader, std::uint64_t trie)
      : page_(reader.get(tries.part_, trie / tries.slots_.per_page)),
        in_(page_->payload().subspan(trie % tries.slots_.per_page * tries.slots_.bytes,
                                     tries.slots_.bytes)),
        codes_(tries.codes_.view(reader, 0, tries.codes_.size())),
        first_(tries.entry(reader, trie).row) {
    const Row last =
        trie + 1 < tries.size() ? tries.entry(reader, trie + 1).row : tries.shape_.length - 1;
    tries.part_.require(first_ <= last && last - first_ < kMaxTrieRows,
                        "its tries are out of order");
    root_ = {0, static_cast<std::uint32_t>(last - first_ + 1)};
  }

  [[nodiscard]] const Subtrie& root() const { return root_; }
  [[nodiscard]] RowRange rows_of(const Subtrie& subtrie) const {
    return {first_ + subtrie.first, first_ + subtrie.first + subtrie.rows};
  }

  [[nodiscard]] Fork read(const Subtrie& subtrie) {
    if (subtrie.rows == 1) return {};
    const unsigned symbol = read_fork_symbol(codes_, subtrie.skip_context(), in_, *page_);
    page_->require(!in_.overrun() && (symbol != kLongRows || subtrie.rows <= kMaxLongRows),
                   kMisshapen);
    if (symbol < kFirstSkip) return {.is_long = symbol == kLongRows};
    const std::uint64_t skip = read_number((symbol - kFirstSkip) / kBitsOfSymbol);
    const Split split =
        split_at(split_length(subtrie.parent) + skip, (symbol - kFirstSkip) % kBitsOfSymbol);

    const unsigned shape =
        subtrie.rows == 2 ? 0 : read_fork_symbol(codes_, subtrie.shape_context(), in_, *page_);
    page_->require(shape / 2 < ForkClass::of(kMaxTrieRows), kMisshapen);
    const auto fewer = static_cast<std::uint32_t>(read_number(shape / 2) + 1);
    page_->require(2 * fewer <= subtrie.rows && split >= subtrie.parent, kMisshapen);
    const auto [smaller, larger] =
        subtrie.fork(split, shape % 2 == 0 ? fewer : subtrie.rows - fewer);
    if (fewer < kRowsJumpedOver) return {split, false, smaller, larger};
    const std::uint64_t bits = in_.read(jump_width(fewer));
    return {split, false, smaller, larger, in_.offset() + bits};
  }

  /// Skips a fork's smaller subtrie, so that the larger subtrie is read next.
  void pass_smaller(const Fork& fork) {
    if (fork.jump != 0) return in_.seek(fork.jump);
    for (Fork next = read(fork.smaller); next.split != kNoSplit; next = read(next.larger)) {
      pass_smaller(next);
    }
  }

  /// Calls visit(subtrie, fork) for a subtrie and for every subtrie below it.
  template <class Visit>
  void visit_all(Subtrie subtrie, const Visit& visit) {
    while (true) {
      const Fork fork = read(subtrie);
      visit(subtrie, fork);
      if (fork.split == kNoSplit) return;
      visit_all(fork.smaller, visit);
      page_->require(fork.jump == 0 || fork.jump == in_.offset(), kMisshapen);
      subtrie = fork.larger;
    }
  }

 private:
  static constexpr std::string_view kMisshapen = "a trie is misshapen";

  [[nodiscard]] std::uint64_t read_number(unsigned index) {
    return ForkClass::least(index) + in_.read(ForkClass::raw_bits(index));
  }

  io::PageRef page_;
  BitReader in_;
  io::Bytes codes_;
  Row first_;
  Subtrie root_{};
};

Tries::Tries(const io::PartFile& part, const ShardShape& shape, const Locator& locator)
    : part_(part),
      shape_(shape),
      locator_(locator),
      slots_(part.payload_size()),
      entries_(part.section(kTrieEntriesSection)),
      codes_(part.section(kTrieCodesSection)),
      long_matches_(part.section(kLongMatchesSection)),
      long_length_(part.parameter(kLongLengthParameter)),
      long_match_count_(part.parameter(kLongMatchesParameter)) {
  part.require(size() > 0 && long_match_count_ <= 8 * long_matches_.size(),
               "its sections have the wrong sizes");
}

TrieEntry Tries::entry(io::PageReader& reader, std::uint64_t trie) const {
  const auto entry = entries_.get<TrieEntry>(reader, trie);
  part_.require(entry.row < shape_.length && entry.position < shape_.length,
                "a trie starts outside the shard");
  return entry;
}

void Tries::request(io::PageReader& reader, std::uint64_t trie) const {
  reader.request(part_, trie / slots_.per_page);
}

Tries::Found Tries::descend(io::PageReader& reader, std::uint64_t trie, io::Bytes pattern) const {
  Decoder decoder(*this, reader, trie);
  for (Subtrie subtrie = decoder.root();;) {
    const Decoder::Fork fork = decoder.read(subtrie);
    if (split_length(fork.split) >= pattern.size()) {
      return {decoder.rows_of(subtrie), fork.is_long && pattern.size() > long_length_};
    }
    if (goes_right(pattern, fork.split) == fork.smaller.is_right) {
      subtrie = fork.smaller;
    } else {
      decoder.pass_smaller(fork);
      subtrie = fork.larger;
    }
  }
}

// If a row has the same BWT symbol as the previous row, the two suffixes one position earlier are
// neighbours too, and split one byte later. So only the other rows' positions are listed.
void Tries::long_splits(io::PageReader& reader, RowRange rows, std::span<Split> out) const {
  const unsigned width = shape_.position_bits();
  const auto field = [&](std::uint64_t match, unsigned offset, unsigned bits) {
    return long_matches_.bits(reader, match * (2 * width + kSplitBitWidth) + offset, bits);
  };
  const auto start_of = [&](std::uint64_t match) { return field(match, 0, width); };
  auto next = out.begin();
  locator_.locate(reader, {rows.begin + 1, rows.end}, [&](std::span<const Position> positions) {
    for (const Position position : positions) {
      const std::uint64_t match = last_up_to(position, long_match_count_, start_of);
      const std::uint64_t word = field(match, width, width + kSplitBitWidth);
      const std::uint64_t further = position - start_of(match);
      part_.require(further <= split_length(word) && split_length(word) - further >= long_length_,
                    "a long match is missing");
      *next++ = split_or_none(word - split_at(further));
    }
    return true;
  });
}

RowRange Tries::narrow_long(io::PageReader& reader, RowRange rows, io::Bytes pattern) const {
  std::array<Split, kMaxLongRows> splits{};
  long_splits(reader, rows, splits);
  const auto between = [&](Row row) { return splits[row - rows.begin - 1]; };
  return strings_sharing(split_at(pattern.size()), closest_string(pattern, rows, between), rows,
                         between);
}

std::vector<Split> Tries::splits(io::PageReader& reader, std::uint64_t trie) const {
  Decoder decoder(*this, reader, trie);
  std::vector<Split> splits(decoder.root().rows - 1, kNoSplit);
  decoder.visit_all(decoder.root(), [&](const Subtrie& subtrie, const Decoder::Fork& fork) {
    if (fork.is_long) {
      const std::span<Split> own = std::span(splits).subspan(subtrie.first, subtrie.rows - 1);
      long_splits(reader, decoder.rows_of(subtrie), own);
      part_.require(std::ranges::min(own) >= subtrie.parent, "a long match is too short");
    } else if (fork.split != kNoSplit) {
      splits[std::max(fork.smaller.first, fork.larger.first) - 1] = fork.split;
    }
  });
  return splits;
}

}  // namespace psidex::core
