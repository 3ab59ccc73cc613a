#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/base/types.hpp"

namespace psidex::core {

/// Numbers the positions of all shards in collection order: shard after shard, but with the later
/// pieces of a document right after its first.
class TextOrder {
 public:
  /// Positions [begin, end) of a shard, whose keys start at `key`.
  struct Segment {
    std::size_t shard;
    Position begin;
    Position end;
    std::uint64_t key = 0;

    [[nodiscard]] std::uint64_t end_key() const { return key + end - begin; }
  };

  TextOrder() = default;
  /// Each of `chains` has the pieces of one document, each with its separator.
  TextOrder(std::span<const Position> shard_lengths, std::span<const std::vector<Segment>> chains);

  /// By their keys.
  [[nodiscard]] const std::vector<Segment>& segments() const { return by_key_; }
  [[nodiscard]] std::uint64_t keys() const {
    return by_key_.empty() ? 0 : by_key_.back().end_key();
  }
  /// The segment that holds a position.
  [[nodiscard]] const Segment& at(std::size_t shard, Position position) const;

 private:
  std::vector<Segment> by_key_;
  std::vector<Segment> by_place_;
};

}  // namespace psidex::core
