#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "core/base/types.hpp"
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

/// The least text that TextStore::read_pieces() decodes.
inline constexpr std::size_t kTextPieceBytes = 128;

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

  /// Where the page that holds `position` ends. 0 if the store lacks read_pieces().
  [[nodiscard]] virtual Position page_end(io::PageReader&, Position /*position*/) const {
    return 0;
  }

  /// Decodes the pieces that start at the ascending `begins`, multiples of kTextPieceBytes, into
  /// as many of `pieces`. With a few dozen, each takes a fraction of the time of read_block().
  virtual void read_pieces(io::PageReader&, std::span<const Position> /*begins*/,
                           std::span<TextBlock> /*pieces*/) const {}

  /// Requests the first page that reading at `position` will get.
  virtual void request(io::PageReader& reader, Position position) const = 0;

  /// About how long extracting so many bytes takes, in steps of backward search.
  [[nodiscard]] virtual double cost(std::uint64_t bytes) const = 0;
};

/// The part must outlive the result. Opening reads nothing.
[[nodiscard]] std::unique_ptr<TextStore> open_korder_text(const io::PartFile& part,
                                                          const ShardShape& shape);

}  // namespace psidex::core
