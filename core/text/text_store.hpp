#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "core/types.hpp"
#include "io/page_reader.hpp"

namespace psidex::core {

/// A decoded piece of T.
struct TextBlock {
  Position begin = 0;
  /// The '\n' bytes in T before `begin`.
  std::uint64_t newlines_before = 0;
  std::vector<std::uint8_t> bytes;

  [[nodiscard]] Position end() const { return begin + bytes.size(); }
  [[nodiscard]] bool contains(Position position) const {
    return begin <= position && position < end();
  }
};

/// Takes the next bytes of T. Returns false to stop.
using BytesSink = std::function<bool(io::Bytes)>;

/// The extract role: T as bytes, with kSeparatorByte for each separator. Thread-safe.
class TextStore {
 public:
  virtual ~TextStore() = default;

  /// Streams T[begin, end) in bounded memory, with many reads in flight but none beyond the
  /// range's own pages. Returns false if the sink stopped it.
  virtual bool extract(io::PageReader& reader, Position begin, Position end,
                       const BytesSink& sink) const = 0;

  /// Decodes the block around `position`: from the last restart point that has a newline count to
  /// the next one.
  virtual void read_block(io::PageReader& reader, Position position, TextBlock& block) const = 0;

  /// Decodes the blocks around `positions` together, if that is quicker than one by one, into the
  /// first of `blocks`, and returns how many. Positions that follow each other may share a block.
  [[nodiscard]] virtual std::size_t read_blocks(io::PageReader&,
                                                std::span<const Position> /*positions*/,
                                                std::span<TextBlock> /*blocks*/) const {
    return 0;
  }

  /// Requests the first page that reading at `position` will get.
  virtual void request(io::PageReader& reader, Position position) const = 0;

  /// About how long extracting so many bytes takes, in steps of backward search.
  [[nodiscard]] virtual double cost(std::uint64_t bytes) const = 0;
};

/// The part must outlive the result. Opening reads nothing.
[[nodiscard]] std::unique_ptr<TextStore> open_korder_text(const io::PartFile& part,
                                                          const ShardShape& shape);

}  // namespace psidex::core
