#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>

#include "psidex/query.hpp"

namespace psidex {

/// Where a range may start and end.
enum class Align : std::uint8_t {
  kByte,
  kChar,  ///< Not within a character of UTF-8.
  kWord,  ///< Nor between two letters, marks, digits or underscores.
  kLine,  ///< After a newline, or at an end of the document.
};

struct RepeatOptions {
  /// Leave out each repeated string's first occurrence in collection order. Cutting out what is
  /// reported then leaves one copy of it, unless the copies overlap.
  bool keep_first = false;
  /// If set, the query adds its reads here.
  ReadCounts* reads = nullptr;
  Stop stop = {};
  /// Ranges shrink to such borders, and are left out if nothing remains.
  Align align = Align::kByte;
  /// The most that the search holds, with the resident parts that it loads but without the block
  /// cache. With 0 it takes 64 MiB beside those parts, or more for lengths of over 400 KiB.
  std::uint64_t memory = 0;
  /// The most threads, or 0 for the cores available.
  unsigned threads = 0;
  /// The directory for scratch files. Default: $TMPDIR.
  std::filesystem::path tmp = {};
};

/// Bytes [begin, end) of a document.
struct Repeat {
  std::uint64_t document;
  std::uint64_t begin;
  std::uint64_t end;

  bool operator==(const Repeat&) const = default;
};

/// Returns false to stop the query.
using RepeatSink = std::function<bool(const Repeat&)>;

}  // namespace psidex
