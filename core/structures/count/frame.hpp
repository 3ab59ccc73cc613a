#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <vector>

#include "core/base/bits.hpp"
#include "core/base/cpu.hpp"
#include "core/structures/count/alphabet.hpp"
#include "core/structures/count/counter.hpp"

// A frame is a range of the BWT that is coded on its own. A page of up to 32 KiB is one frame. A
// larger page is cut into frames of at most that size, which bounds the encoder's memory.

namespace psidex::core::counting {

/// Consecutive equal symbols. Neighbouring runs may have the same symbol.
struct SymbolRun {
  static constexpr std::uint16_t kMaxLength = 1024;

  Symbol symbol;
  std::uint16_t length;
};

/// Appends `length` rows of `symbol`, extending the last run if possible.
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

inline constexpr std::uint64_t kMaxFrameRows = std::uint64_t{1} << 26;

/// A frame's coded symbols, which are untrusted. Page::kSlack bytes past the body are readable.
struct Frame {
  const io::Page& page;
  const Alphabet& alphabet;
  io::Bytes body;
  /// The number of rows, from 1 to the codec's max_rows.
  std::uint64_t rows;
};

/// The arguments of one FrameCodec::rank(). The result replaces `rows`.
struct PendingRank {
  Frame frame;
  Symbol symbol;
  RowRange rows;
};

/// An encoder reuses its arrays from one frame to the next.
class FrameEncoder {
 public:
  virtual ~FrameEncoder() = default;
  /// Writes the code of `runs`, which must not be empty, to `out`, which must be empty.
  virtual void encode(std::span<const SymbolRun> runs, BitWriter& out) = 0;
};

/// One way to code a frame. Rows are counted from the frame's first row. A damaged frame yields
/// arbitrary ranks, but its symbols are below kSymbols.
struct FrameCodec {
  std::uint64_t max_rows;
  std::size_t max_runs;
  /// The encoder stops adding rows once less than 1 / slack_divisor of the frame is empty.
  std::uint64_t slack_divisor;

  std::unique_ptr<FrameEncoder> (*make_encoder)(const Alphabet& alphabet);
  /// Counts `symbol`, which must be in the alphabet, before each end of `rows` (the papers' Occ′).
  RowRange (*rank)(const Frame& frame, Symbol symbol, RowRange rows);
  /// Appends each symbol that occurs in the non-empty `rows` with its rank(), in any order.
  void (*list)(const Frame& frame, RowRange rows, std::vector<Extension>& out);
  /// Returns the symbol of `row`, and that symbol's occurrences before `row`.
  Step (*access)(const Frame& frame, Row row);
  /// Appends all the frame's rows to `runs`.
  void (*decode)(const Frame& frame, std::vector<SymbolRun>& runs);
  /// Replaces `out` with the ascending offsets within `rows` at which `symbol` stands. May be null.
  void (*select)(const Frame& frame, Symbol symbol, RowRange rows,
                 std::vector<std::uint32_t>& out) = nullptr;
  /// Performs every rank, overlapping their cache misses. May be null.
  void (*rank_together)(std::span<PendingRank> ranks) = nullptr;
};

/// Makes a codec. An Encoder is constructed from an Alphabet, and a Reader from each call's Frame.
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

/// Returns the most rows that kPlainCodec packs into `bytes`.
[[nodiscard]] std::uint64_t plain_capacity(const Alphabet& alphabet, std::uint64_t bytes);

}  // namespace psidex::core::counting
