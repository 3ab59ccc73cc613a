#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "io/input/byte_stream.hpp"
#include "io/input/decompress.hpp"

namespace psidex::io {

/// Reads a list with one item per line, compressed or not. On an uncompressed pipe it never waits
/// for more than the next line. Errors throw a BadInput that names the file.
class LineReader {
 public:
  enum class Items : std::uint8_t {
    kPatterns,
    kPaths,  ///< May be separated by NUL bytes instead, as `find -print0` writes them.
  };

  LineReader(ByteStream stream, Items items, std::size_t max_bytes,
             std::uint64_t window_memory = std::uint64_t{256} << 20);
  LineReader(const LineReader&) = delete;
  LineReader& operator=(const LineReader&) = delete;

  [[nodiscard]] const std::string& name() const { return stream_.name(); }
  /// The number of the last line returned, from 1.
  [[nodiscard]] std::uint64_t line() const { return line_; }

  /// Whether the last line returned ended in CRLF.
  [[nodiscard]] bool ended_in_cr() const { return ended_in_cr_; }

  /// The next line without its end, or nothing at the end of the stream.
  [[nodiscard]] std::optional<std::string> next();

  /// The rest of the stream, decompressed and in UTF-8.
  [[nodiscard]] ByteStream& decoded();
  [[nodiscard]] FileDiagnostics& diagnostics() { return diagnostics_; }

 private:
  void settle_encoding();
  [[noreturn]] void refuse_form(std::string_view cause) const;

  FileDiagnostics diagnostics_;
  DecoderBudget budget_;
  ByteStream stream_;
  Items items_;
  std::size_t max_bytes_;
  bool settled_ = false;
  bool ended_in_cr_ = false;
  char separator_ = '\n';
  std::uint64_t line_ = 0;
};

}  // namespace psidex::io
