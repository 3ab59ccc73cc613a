#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "io/input/byte_stream.hpp"
#include "io/input/findings.hpp"

namespace psidex::io {

/// Streams a list that a person or a program wrote, one item a line. It never waits for more of a
/// pipe than the next line. Throws a BadInput that names the file.
class LineReader {
 public:
  enum class Items : std::uint8_t {
    kPatterns,
    kPaths,  ///< May be separated by NUL bytes instead, as `find -print0` writes them.
  };

  LineReader(ByteStream stream, Items items, std::size_t max_bytes);
  LineReader(const LineReader&) = delete;
  LineReader& operator=(const LineReader&) = delete;

  [[nodiscard]] const std::string& name() const { return stream_.name(); }
  /// The number of the last line returned, from 1.
  [[nodiscard]] std::uint64_t line() const { return line_; }

  /// The next line without its end, or nothing at the end of the stream.
  [[nodiscard]] std::optional<std::string> next();

 private:
  void settle_encoding();
  [[noreturn]] void refuse_form(std::string_view cause) const;

  Findings findings_;
  ByteStream stream_;
  Items items_;
  std::size_t max_bytes_;
  bool settled_ = false;
  char separator_ = '\n';
  std::uint64_t line_ = 0;
};

}  // namespace psidex::io
