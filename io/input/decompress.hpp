#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

#include "io/input/byte_stream.hpp"
#include "io/input/diagnostics.hpp"

namespace psidex::io {

/// The most layers of compression and archives, together, around one file.
inline constexpr unsigned kMaxLayers = 8;

/// The limits that nested decoders share: their memory and their number.
class DecoderBudget {
 public:
  /// `is_fixed` means that the memory does not follow the memory cap.
  explicit DecoderBudget(std::uint64_t window_memory, bool is_fixed = false)
      : window_memory_(window_memory), is_fixed_(is_fixed) {}

  [[nodiscard]] std::uint64_t memory() const { return window_memory_; }

  /// If set, is called with the bytes that the decoders hold, or are about to. It may wait.
  std::function<void(std::uint64_t)> watch;

  /// One decoder's claim on the budget, released on destruction.
  class Layer {
   public:
    /// Throws a BadInput about `stream` if this is one layer too many.
    Layer(DecoderBudget& budget, const ByteStream& stream);
    Layer(const Layer&) = delete;
    Layer& operator=(const Layer&) = delete;
    ~Layer();

    /// Records that `filled` bytes of the decoder's window are in use. Only those are resident, so
    /// a short file may declare any window. Throws a UsageError about `name` if over budget.
    void fill(std::uint64_t window, std::uint64_t filled, std::string_view name,
              std::string_view format);

   private:
    DecoderBudget& budget_;
    std::uint64_t held_ = 0;
  };

 private:
  std::uint64_t window_memory_;
  bool is_fixed_;
  std::uint64_t held_ = 0;
  unsigned layers_ = 0;
};

/// Whether a stream holds gzip, bzip2, xz, lzma, zstd or lz4 data. Skips nothing.
[[nodiscard]] bool is_compressed(ByteStream& stream);
/// False if the first four or more bytes of a stream rule out compression.
[[nodiscard]] bool may_be_compressed(std::string_view start);

/// The name of FileDiagnostics::compression, such as "gzip". Empty for none.
[[nodiscard]] std::string_view compression_name(std::uint8_t compression);

/// `name` without an ending such as ".gz".
[[nodiscard]] std::string_view without_compression_suffix(std::string_view name);

/// The stream with every layer of compression removed. Reading throws a BadInput if the data is
/// truncated or corrupt. `budget` and `diagnostics` must outlive the result.
[[nodiscard]] ByteStream decompress(ByteStream stream, DecoderBudget& budget,
                                    FileDiagnostics& diagnostics);

}  // namespace psidex::io
