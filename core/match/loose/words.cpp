#include "core/match/loose/words.hpp"

#include <algorithm>

#include "io/utf8.hpp"

namespace psidex::core {
namespace {

constexpr std::uint64_t kLeastWordTextBytes = 24;
constexpr std::uint64_t kMostWordTextBytes = std::uint64_t{64} << 10;

bool starts_words(WordRole role) { return role == WordRole::kLetter || role == WordRole::kAlone; }

}  // namespace

std::vector<Word> split_words(std::string_view text) {
  std::vector<Word> words;
  WordReader reader(text);
  Word word;
  for (bool found = reader.at(0, word); found; found = reader.next(word)) words.push_back(word);
  return words;
}

std::uint64_t longest_key(std::span<const Word> words) {
  std::uint64_t longest = 0;
  for (const Word& word : words) longest = std::max(longest, word.key.size());
  return longest;
}

void WordReader::open(std::uint64_t document) {
  if (std::exchange(document_, document) == document) return;
  length_ = cursor_->length(document);
  text_ = {};
}

/// Adds a quarter to the text at hand in the direction of the range, or starts anew there.
void WordReader::load(std::uint64_t begin, std::uint64_t end) {
  cursor_->reader().check_stop();
  if (text_.empty() || text_.size() > kMostWordTextBytes || end < base_ ||
      begin > base_ + text_.size()) {
    buffer_.clear();
    base_ = begin;
  }
  const std::uint64_t more = std::max<std::uint64_t>(buffer_.size() / 4, kLeastWordTextBytes);
  if (begin < base_) {
    const std::uint64_t added = std::min(more, base_);
    base_ -= added;
    buffer_.insert(0, cursor_->text(document_, base_, added));
  }
  if (const std::uint64_t held = base_ + buffer_.size(); end > held) {
    cursor_->append_text(document_, held, std::min(more, length_ - held), buffer_);
  }
  text_ = buffer_;
}

inline WordReader::Classified WordReader::character_at(std::uint64_t offset) {
  if (const auto byte = static_cast<std::uint8_t>(bytes(offset, offset + 1)[0]); byte < 0x80) {
    return {byte, 1, is_ascii_in_word(byte) ? WordRole::kLetter : WordRole::kNone};
  }
  const auto [point, length] =
      first_character(bytes(offset, std::min(offset + kMaxCharacterBytes, length_)));
  return {point, static_cast<std::uint32_t>(length), word_role(point)};
}

std::uint64_t WordReader::character_start(std::uint64_t offset) {
  std::uint64_t start = offset;
  while (io::is_utf8_continuation(bytes(start, start + 1)[0]) && start > 0 &&
         offset - start + 1 < kMaxCharacterBytes) {
    --start;
  }
  return start == offset || start + character_at(start).length > offset ? start : offset;
}

bool WordReader::skip_gap(std::uint64_t& offset, std::uint64_t limit) {
  for (limit = std::min(limit, length_); offset < limit;) {
    const Classified next = character_at(offset);
    if (starts_words(next.role)) return true;
    offset += next.length;
  }
  return false;
}

void WordReader::read(std::uint64_t begin, Word& word) {
  word.begin = begin;
  word.key.clear();
  bool takes_letters = true;
  std::uint64_t end = begin;
  while (end < length_) {
    const auto [point, length, role] = character_at(end);
    const bool fits = end - begin <= longest_;
    if (end > begin && role != WordRole::kMark &&
        (role != WordRole::kLetter || !takes_letters || !fits)) {
      break;
    }
    takes_letters &= role != WordRole::kAlone;
    if (point < 0x80) {
      word.key += static_cast<char>(point | kCaseBit);  // The digits have that bit already.
    } else if (fits) {
      append_folded(point, word.key);
    }
    end += length;
  }
  word.end = end;
  if (end - begin > longest_) word.key.clear();
}

bool WordReader::at(std::uint64_t offset, Word& word, std::uint64_t limit) {
  if (offset >= length_) return false;
  offset = character_start(offset);
  while (offset > 0 && character_at(offset).role == WordRole::kMark) {
    offset = character_start(offset - 1);
  }
  if (!skip_gap(offset, limit)) return false;
  std::uint64_t begin = offset;
  if (character_at(offset).role == WordRole::kLetter) {
    for (std::uint64_t before = offset; before > 0 && offset - begin <= longest_;) {
      before = character_start(before - 1);
      const WordRole role = character_at(before).role;
      if (role == WordRole::kNone || role == WordRole::kAlone) break;
      if (role == WordRole::kLetter) begin = before;
    }
  }
  const bool fits = offset - begin <= longest_;
  read(fits ? begin : offset, word);
  if (!fits) word.key.clear();
  return true;
}

bool WordReader::next(Word& word, std::uint64_t limit) {
  std::uint64_t offset = word.end;
  if (word.key.empty()) return at(offset, word, limit);
  if (!skip_gap(offset, limit)) return false;
  read(offset, word);
  return true;
}

bool WordReader::previous(Word& word, std::uint64_t floor) {
  for (std::uint64_t offset = word.begin; offset > floor;) {
    offset = character_start(offset - 1);
    if (starts_words(character_at(offset).role)) return at(offset, word);
  }
  return false;
}

}  // namespace psidex::core
