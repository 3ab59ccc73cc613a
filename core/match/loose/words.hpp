#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/base/unicode.hpp"
#include "core/index/cursor.hpp"
#include "core/search/pattern.hpp"

// The words of a loose search. A word is a run of letters and digits, or one ideograph or kana,
// with the marks that follow them. All else, bytes that are not UTF-8 too, stands between words.

namespace psidex::core {

/// Bytes [begin, end) of a text.
struct Word {
  std::uint64_t begin = 0;
  std::uint64_t end = 0;
  /// The word with its case folded and in NFD. Words match if their keys are equal. If the key is
  /// empty, the word is longer than its reader cares for, and the range may be only a part of it.
  std::string key;
};

[[nodiscard]] inline bool is_ascii_in_word(std::uint8_t byte) {
  return is_letter(byte) || (byte >= '0' && byte <= '9');
}

[[nodiscard]] std::vector<Word> split_words(std::string_view text);
[[nodiscard]] std::uint64_t longest_key(std::span<const Word> words);

/// Reads the words of a document, in either direction from any place. For one thread.
class WordReader {
 public:
  /// Gives keys only to the words whose keys may have at most `longest_key` bytes, so that a place
  /// in a huge word, such as a chromosome, costs little.
  WordReader(Cursor& cursor, std::uint64_t longest_key)
      : cursor_(&cursor), longest_(kMaxCharacterBytes * longest_key) {}
  /// Reads `text`, which must outlive the reader.
  explicit WordReader(std::string_view text) : length_(text.size()), text_(text) {}
  WordReader(const WordReader&) = delete;
  WordReader& operator=(const WordReader&) = delete;

  void open(std::uint64_t document);

  // Each of these returns false if there is no such word, and then leaves `word` as it was.

  /// The word that holds the byte at `offset`, or else the next one that starts before `limit`.
  [[nodiscard]] bool at(std::uint64_t offset, Word& word, std::uint64_t limit = kAll);
  /// Replaces `word` with the next one, if that starts before `limit`.
  [[nodiscard]] bool next(Word& word, std::uint64_t limit = kAll);
  /// Replaces `word` with the previous one, if that ends after `floor`.
  [[nodiscard]] bool previous(Word& word, std::uint64_t floor = 0);

 private:
  struct Classified {
    std::int32_t point;
    std::uint32_t length;
    WordRole role;
  };

  /// Bytes [begin, end) of the text, which are valid until the next call.
  [[nodiscard]] std::string_view bytes(std::uint64_t begin, std::uint64_t end) {
    if (begin < base_ || end > base_ + text_.size()) [[unlikely]]
      load(begin, end);
    return {text_.data() + (begin - base_), end - begin};
  }
  void load(std::uint64_t begin, std::uint64_t end);
  [[nodiscard]] Classified character_at(std::uint64_t offset);
  /// The start of the character that holds a byte.
  [[nodiscard]] std::uint64_t character_start(std::uint64_t offset);
  /// Moves `offset` on to a character that can start a word. False if there is none before `limit`.
  [[nodiscard]] bool skip_gap(std::uint64_t& offset, std::uint64_t limit);
  void read(std::uint64_t begin, Word& word);

  Cursor* cursor_ = nullptr;
  /// The most bytes of a word with a key. Each character adds at least a byte to its key.
  std::uint64_t longest_ = kAll;
  std::uint64_t document_ = kAll;
  std::uint64_t length_ = 0;
  /// The document's bytes from base_ on. With a cursor, they lie in buffer_.
  std::uint64_t base_ = 0;
  std::string_view text_;
  std::string buffer_;
};

}  // namespace psidex::core
