#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <vector>

#include "core/base/bits.hpp"
#include "core/base/cpu.hpp"
#include "core/structures/count/alphabet.hpp"
#include "core/structures/count/counter.hpp"

// A frame is a stretch of the BWT that is coded on its own. A page of up to 32 KiB is one frame; a
// larger one is cut into frames of that size, which bounds the encoder's memory.

namespace psidex::core::counting {

/// Equal symbols in a row. Neighbouring runs may have the same symbol.
struct SymbolRun {
  static constexpr std::uint16_t kMaxLength = 1024;

  Symbol symbol;
  std::uint16_t length;
};

/// Appends `length` rows of `symbol`, to the last run if it has room.
inline void append_rows(std::vector<SymbolRun>& runs, Symbol symbol, std::uint64_t length) {
  while (length > 0) {
    if (runs.empty() || runs.back().symbol != symbol ||
        runs.back().length == SymbolRun::kMaxLength) {
      runs.push_back({symbol, 0});
    }
    const std::uint64_t added =
        std::min<std::uint64_t>(length, SymbolRun::kMaxLength - runs.back().length);
    runs.back().length = static_cast<std::uint16_t>(runs.back().length + added);
    length -= added;
  }
}

/// No frame has more rows.
inline constexpr std::uint64_t kMaxFrameRows = std::uint64_t{1} << 26;

/// A frame's coded symbols, which nothing vouches for. Page::kSlack bytes past them can be read.
struct Frame {
  const io::Page& page;
  const Alphabet& alphabet;
  io::Bytes body;
  /// From 1 to the codec's max_rows.
  std::uint64_t rows;
};

/// The arguments of a FrameCodec's rank(), whose result then replaces `rows`.
struct PendingRank {
  Frame frame;
  Symbol symbol;
  RowRange rows;
};

/// Keeps its arrays from one frame to the next.
class FrameEncoder {
 public:
  virtual ~FrameEncoder() = default;
  /// Appends the code of `runs`, which are not empty, to an empty `out`.
  virtual void encode(std::span<const SymbolRun> runs, BitWriter& out) = 0;
};

/// One way to code a frame. Rows count from the frame's first. The numbers that a damaged frame
/// yields are arbitrary, but its symbols are below kSymbols.
struct FrameCodec {
  std::uint64_t max_rows;
  std::size_t max_runs;
  /// The encoder's search for the most rows that fit ends once less than this part is left empty.
  std::uint64_t slack_divisor;

  std::unique_ptr<FrameEncoder> (*make_encoder)(const Alphabet& alphabet);
  /// The occurrences of `symbol`, which is in the alphabet, before each end of `rows` (Occ′).
  RowRange (*rank)(const Frame& frame, Symbol symbol, RowRange rows);
  /// Appends, in any order, each symbol that occurs in `rows`, which are not empty, with its
  /// rank().
  void (*list)(const Frame& frame, RowRange rows, std::vector<Extension>& out);
  /// The symbol of `row`, and its occurrences before it.
  Step (*access)(const Frame& frame, Row row);
  /// Appends exactly the frame's rows.
  void (*decode)(const Frame& frame, std::vector<SymbolRun>& runs);
  /// Does rank() for each, with their cache misses overlapped. May be null.
  void (*rank_together)(std::span<PendingRank> ranks) = nullptr;
};

/// The codec of an Encoder, made from an Alphabet, and of a Reader, made from a Frame for each
/// call.
template <class Encoder, class Reader>
[[nodiscard]] constexpr FrameCodec frame_codec(std::uint64_t max_rows, std::size_t max_runs,
                                               std::uint64_t slack_divisor) {
  return {max_rows,
          max_runs,
          slack_divisor,
          [](const Alphabet& alphabet) -> std::unique_ptr<FrameEncoder> {
            return std::make_unique<Encoder>(alphabet);
          },
          [](const Frame& frame, Symbol symbol, RowRange rows) {
            return with_best_instructions([&] { return Reader(frame).rank(symbol, rows); });
          },
          [](const Frame& frame, RowRange rows, std::vector<Extension>& out) {
            with_best_instructions([&] { Reader(frame).list(rows, out); });
          },
          [](const Frame& frame, Row row) {
            return with_best_instructions([&] { return Reader(frame).access(row); });
          },
          [](const Frame& frame, std::vector<SymbolRun>& runs) { Reader(frame).decode(runs); }};
}

extern const FrameCodec kPlainCodec;
extern const FrameCodec kWaveletCodec;
extern const FrameCodec kRrrCodec;
extern const FrameCodec kRleCodec;
extern const FrameCodec kRunsCodec;

/// The most rows that kPlainCodec packs into `bytes`.
[[nodiscard]] std::uint64_t plain_capacity(const Alphabet& alphabet, std::uint64_t bytes);

}  // namespace psidex::core::counting
