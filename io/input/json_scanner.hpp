#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "io/input/byte_stream.hpp"
#include "io/input/kept_fields.hpp"

namespace psidex::io {

/// Containers may nest this deep in a record, which itself counts as one.
inline constexpr unsigned kMaxJsonDepth = 1024;

/// A streaming parser of one JSON record, in constant memory. Beyond the standard, it accepts lone
/// surrogates, bytes that are not UTF-8, and the NaN and Infinity that Python writes.
class JsonScanner {
 public:
  /// A syntax error. The caller adds the file and line.
  struct Fault {
    std::string cause;
  };
  /// Receives a string or a number in chunks.
  using Output = std::function<void(std::string_view)>;
  /// What peek() gives at the end of the stream.
  static constexpr char kEnd = '\n';

  /// A record longer than `max_bytes` throws a Fault. `kept`, unless null, observes every token.
  JsonScanner(ByteStream& stream, std::uint64_t max_bytes, KeptFields* kept = nullptr);

  /// Makes the record end before any line that starts with '{', where the next one most likely
  /// starts. Otherwise a record that is cut short may take that line for its own.
  void end_before_next_record() { ends_before_record_ = true; }

  /// The next byte after any blanks and line ends.
  [[nodiscard]] char peek();
  /// Skips `token` if peek() gives it.
  bool accept(char token);

  /// Calls `member` for each member of the object that comes next, to read the value. Keys are cut
  /// to `max_key_bytes`.
  void read_object(std::size_t max_key_bytes, const Output& member);
  /// Calls `element` to read each element of the array that comes next.
  void read_array(const std::function<void()>& element);
  /// Decodes the string that comes next, and returns how many lone surrogates became U+FFFD.
  std::uint64_t read_string(const Output& output);
  /// The number that comes next, as it is written.
  void read_number(const Output& output);
  /// Checks and skips a value that lies inside `depth` containers.
  void skip_value(unsigned depth);

  /// "a string", "an array", "null" and so on, going by the next value's first byte.
  [[nodiscard]] std::string_view next_kind();
  /// The line ends passed so far.
  [[nodiscard]] std::uint64_t lines() const { return lines_; }
  [[nodiscard]] std::uint64_t position() const { return stream_.position(); }

 private:
  [[nodiscard]] char next_byte();
  void advance(std::size_t count);
  void skip(std::size_t count);
  void expect(char token, std::string_view wanted);
  [[noreturn]] void unexpected(std::string_view wanted);
  /// Decodes the escape that comes next. Returns whether it was a lone surrogate.
  bool read_escape(std::string& out);
  void read_digits(const Output& output);

  ByteStream& stream_;
  std::uint64_t start_;
  std::uint64_t max_bytes_;
  KeptFields* kept_;
  bool ends_before_record_ = false;
  std::uint64_t lines_ = 0;
  std::uint64_t line_start_ = start_;
  std::string decoded_;
};

}  // namespace psidex::io
