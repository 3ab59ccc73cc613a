#pragma once

#include <cstdint>
#include <functional>

#include "psidex/query.hpp"

namespace psidex {

struct RepeatOptions {
  /// Leave out each repeated string's first occurrence in collection order. Cutting out what is
  /// reported then leaves one copy of it, unless the copies overlap.
  bool keep_first = false;
  /// If set, the query adds its reads here.
  ReadCounts* reads = nullptr;
  Stop stop = {};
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
