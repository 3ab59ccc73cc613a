#pragma once

#include <cstdint>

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

}  // namespace psidex
