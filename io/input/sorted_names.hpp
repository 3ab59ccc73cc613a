#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "io/spool.hpp"

namespace psidex::io {

/// A name has at most this many bytes, and no NUL.
inline constexpr std::size_t kMaxSortedNameBytes = 255;

/// Sorts the texts in a spool by their bytes, in about `memory` bytes.
using NameSort = std::function<void(Spool& names, std::uint64_t memory)>;

/// Names in the order of their bytes, in bounded memory however many there are.
class SortedNames {
 public:
  /// Names beyond `memory` spill to `pool`. `sort_outside` sorts them, and must outlive this
  /// object.
  SortedNames(SpoolPool& pool, std::size_t memory, const NameSort& sort_outside)
      : memory_(memory), sort_outside_(sort_outside), spilled_(pool) {}

  void add(std::string_view name);
  /// Call after the last add(). If the names take more than `keep` bytes, they move to the pool.
  void sort(std::size_t keep);
  /// The memory that the names take now.
  [[nodiscard]] std::size_t held() const { return held_; }

  /// Overwrites `name` with the next one. False after the last.
  bool next(std::string& name);

 private:
  void spill();

  std::size_t memory_;
  const NameSort& sort_outside_;
  std::vector<std::string> names_;
  std::size_t held_ = 0;
  std::size_t taken_ = 0;
  Spool spilled_;
};

}  // namespace psidex::io
