#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <string_view>
#include <vector>

#include "io/spool.hpp"

namespace psidex::io {

/// Sorts the names of one directory by their bytes, in bounded memory however many there are.
class SortedNames {
 public:
  /// Holds about `memory` bytes, or 64 of the pool's blocks while it merges.
  SortedNames(SpoolPool& pool, std::size_t memory) : pool_(pool), memory_(memory) {}

  /// `name` holds no NUL.
  void add(std::string_view name);
  /// Ends the adding. Names that take more than `keep` bytes then wait in scratch space.
  void sort(std::size_t keep);
  /// The memory that the names take now.
  [[nodiscard]] std::size_t held() const {
    return arena_.size() + starts_.size() * sizeof(std::uint32_t);
  }

  /// Overwrites `name` with the next one. False after the last.
  bool next(std::string& name);

 private:
  void sort_arena();
  void spill();
  void merge(std::size_t count);

  SpoolPool& pool_;
  std::size_t memory_;
  std::string arena_;  ///< Each name ends in NUL.
  std::vector<std::uint32_t> starts_;
  std::size_t taken_ = 0;
  std::deque<Spool> runs_;
};

}  // namespace psidex::io
