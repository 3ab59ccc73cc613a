#pragma once

#include <cstdint>
#include <optional>
#include <string>

// The values of these enumerations are stored in the manifest and never change.

namespace psidex {

/// The structure that finds a pattern's rows.
enum class CountKind : std::uint8_t {
  kNone = 0,     ///< Binary search over the suffix array and the text.
  kPlain = 1,    ///< The BWT, packed to ⌈lg σ⌉ bits a symbol.
  kWavelet = 2,  ///< A Huffman-shaped wavelet tree in each page.
  kRrr = 3,      ///< That tree, with its bits in the numbering scheme of Raman, Raman and Rao.
  kRle = 4,      ///< That tree, with its bits run-length and γ coded.
  kRuns = 5,     ///< The run-length FM-index.
  kPsi = 6,      ///< Backward search over Ψ.
  kTrie = 7,     ///< Blind tries over the LCSA, beside kWavelet for what they cannot search.
};

/// The structure that turns rows into text positions.
enum class LocateKind : std::uint8_t {
  kNone = 0,     ///< The index only counts.
  kLcsa = 1,     ///< The locally compressed suffix array.
  kSampled = 2,  ///< Walks to samples of the suffix array.
};

/// The structure that gives the text back.
enum class TextKind : std::uint8_t {
  kNone = 0,    ///< Walks from samples of the inverse suffix array, where locate is kSampled.
  kKOrder = 1,  ///< The text, coded with an order-k model.
};

/// Where the page directories live.
enum class DirectoryKind : std::uint8_t {
  kRam = 0,
  kDisk = 1,  ///< Less memory, and one more read for each page looked up.
};

using TokenId = std::uint32_t;
/// The greatest id that a token index can hold.
inline constexpr TokenId kMaxTokenId = (1 << 21) - 2;

/// What a token index records of its tokenizer. An index of bare ids has only the last member.
struct TokenizerInfo {
  /// Its name at Hugging Face, or the absolute path of its file.
  std::string name;
  /// A hash of its vocabulary and of how it cuts a fixed text, so copies under other names agree.
  std::uint64_t fingerprint = 0;
  /// All its ids are below this.
  std::uint64_t vocabulary = 0;
  /// Its token for the end of a text, or else the separator of the input files.
  std::optional<TokenId> end_id = {};

  bool operator==(const TokenizerInfo& other) const { return fingerprint == other.fingerprint; }
};

}  // namespace psidex
