#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "core/base/types.hpp"
#include "io/page_reader.hpp"

namespace psidex::core {

/// A decoded range of T.
struct TextBlock {
  Position begin = 0;
  /// The number of '\n' bytes in T before `begin`.
  std::uint64_t newlines_before = 0;
  std::vector<std::uint8_t> bytes;

  [[nodiscard]] Position end() const { return begin + bytes.size(); }
  [[nodiscard]] bool contains(Position position) const {
    return begin <= position && position < end();
  }
};

/// The size of a segment, the unit of text that a store can decode on its own.
inline constexpr std::size_t kTextSegmentBytes = 128;

/// Receives the next bytes of T. Returns false to stop.
using BytesSink = std::function<bool(io::Bytes)>;

/// The extract role, which gives T as bytes, with kSeparatorByte for each separator. Thread-safe.
class TextStore {
 public:
  virtual ~TextStore() = default;

  /// Streams T[begin, end) in bounded memory. Reads ahead, but not beyond the range's own pages.
  /// Returns false if the sink returned false.
  virtual bool extract(io::PageReader& reader, Position begin, Position end,
                       const BytesSink& sink) const = 0;

  /// Decodes the block that holds `position`. A block is the text between two restart points that
  /// have newline counts.
  virtual void read_block(io::PageReader& reader, Position position, TextBlock& block) const = 0;

  /// Returns the end of the page that holds `position`, or 0 if the store has no read_segments().
  [[nodiscard]] virtual Position page_end(io::PageReader&, Position /*position*/) const {
    return 0;
  }

  /// Decodes the segments that start at `begins`, which are ascending multiples of
  /// kTextSegmentBytes. With a few dozen segments, each takes a fraction of the time of
  /// read_block().
  virtual void read_segments(io::PageReader&, std::span<const Position> /*begins*/,
                             std::span<TextBlock> /*segments*/) const {}

  /// Starts reading the first page that the text at `position` needs.
  virtual void request(io::PageReader& reader, Position position) const = 0;

  /// Estimates the time that extracting this many bytes takes, in steps of backward search.
  [[nodiscard]] virtual double cost(std::uint64_t bytes) const = 0;
};

/// The part must outlive the result. Opening reads nothing.
[[nodiscard]] std::unique_ptr<TextStore> open_korder_text(const io::PartFile& part,
                                                          const ShardShape& shape);

}  // namespace psidex::core
