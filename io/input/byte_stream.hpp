#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "io/file_system.hpp"
#include "io/spool.hpp"
#include "io/text.hpp"
#include "psidex/error.hpp"

namespace psidex::io {

/// An error in one input. skip_unreadable skips errors of this type only.
class BadInput : public InputError {
 public:
  using InputError::InputError;
};

/// A BadInput in the syntax of a file's lines or records. The file itself can be read.
class BadRecord : public BadInput {
 public:
  using BadInput::BadInput;
};

/// A file, or a decoder that pulls from one.
class ByteSource {
 public:
  /// read() is always given this much room, so a decoder need not split a character.
  static constexpr std::size_t kMinRoom = 64;

  virtual ~ByteSource() = default;

  /// Returns 0 only at the end.
  virtual std::size_t read(MutableBytes out) = 0;
  /// The size of a file that read_at() can read, and 0 for a pipe or a decoder.
  [[nodiscard]] virtual std::uint64_t seekable_size() const { return 0; }
  /// Reads at any offset, independently of read(). Returns less than out.size() only at the end.
  virtual std::size_t read_at(std::uint64_t /*offset*/, MutableBytes /*out*/) const { return 0; }
  /// Call after the last read_at() of a file that read() will not finish, to report any change.
  virtual void check_unchanged() const {}
};

/// A source whose read() calls `read`, which may own its state.
template <class Read>
[[nodiscard]] std::unique_ptr<ByteSource> source_from(Read read) {
  struct Source final : ByteSource {
    explicit Source(Read own) : function(std::move(own)) {}
    std::size_t read(MutableBytes out) override { return function(out); }
    Read function;
  };
  return std::make_unique<Source>(std::move(read));
}

/// `content` must outlive the result.
[[nodiscard]] std::unique_ptr<ByteSource> memory_source(Bytes content);
/// Removes and delivers the first `count` bytes of a spool, which must outlive the result.
[[nodiscard]] std::unique_ptr<ByteSource> spool_source(Spool& spool, std::uint64_t count);

/// Removes the first `count` bytes of a spool, and passes them to `see` in chunks.
template <class See>
void drain(Spool& spool, std::uint64_t count, const See& see) {
  for (std::uint8_t buffer[16 << 10]; count > 0;) {
    const MutableBytes chunk(buffer, std::min<std::uint64_t>(sizeof(buffer), count));
    spool.read(chunk);
    count -= chunk.size();
    see(as_text(chunk));
  }
}

/// For a caller that does not want the chunks.
inline constexpr auto kIgnoreChunks = [](std::string_view) {};

/// A buffered ByteSource with lookahead, and a name for error messages.
class ByteStream {
 public:
  /// The maximum lookahead.
  static constexpr std::size_t kWindow = std::size_t{64} << 10;
  /// This many bytes past any view may be read.
  static constexpr std::size_t kSlack = 64;

  /// What a line stands for in messages. A stream of rows has one JSON object for each row.
  enum class Unit : std::uint8_t { kLine, kRow };

  ByteStream(std::unique_ptr<ByteSource> source, std::string name, Unit unit = Unit::kLine);
  /// `content` must outlive this.
  ByteStream(Bytes content, std::string name)
      : ByteStream(memory_source(content), std::move(name)) {}

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] Unit unit() const { return unit_; }
  /// "<name>, line <line>", or the same of a row.
  [[nodiscard]] std::string place(std::uint64_t line) const;
  [[nodiscard]] const ByteSource& source() const { return *source_; }
  /// The bytes skipped so far.
  [[nodiscard]] std::uint64_t position() const { return delivered_ - ahead_.size(); }

  /// Returns the buffered bytes: at least `count` ≤ kWindow of them, unless the stream ends first.
  /// The view is valid until a later call refills the buffer.
  [[nodiscard]] std::string_view peek(std::size_t count = 1) {
    if (ahead_.size() < count) fill(count);
    return ahead_;
  }
  /// The next kWindow bytes, or all that remain, however the source splits its reads.
  [[nodiscard]] std::string_view sample() { return peek(kWindow).substr(0, kWindow); }

  /// Consumes bytes that peek() has returned.
  void skip(std::size_t count) { ahead_.remove_prefix(count); }
  /// Consumes `prefix` if the stream continues with it.
  bool skip_prefix(std::string_view prefix);
  /// Consumes the bytes before the first of `stops`, and calls `see` with each chunk of them.
  /// Returns false if the stream ends first.
  template <class See>
  bool skip_until(std::string_view stops, const See& see) {
    while (!peek().empty()) {
      const std::size_t length =
          stops.size() == 1 ? std::min(ahead_.find(stops.front()), ahead_.size())
                            : static_cast<std::size_t>(std::ranges::find_first_of(ahead_, stops) -
                                                       ahead_.begin());
      see(ahead_.substr(0, length));
      skip(length);
      if (!ahead_.empty()) return true;
    }
    return false;
  }
  /// Consumes `count` bytes, and calls `see` with each chunk of them. Returns false if the stream
  /// ends first.
  template <class See>
  bool consume(std::uint64_t count, const See& see) {
    while (count > 0 && !peek().empty()) {
      const std::string_view chunk = ahead_.substr(0, count);
      see(chunk);
      skip(chunk.size());
      count -= chunk.size();
    }
    return count == 0;
  }
  template <class See>
  void consume_all(const See& see) {
    consume(UINT64_MAX, see);
  }
  bool discard(std::uint64_t count) { return consume(count, kIgnoreChunks); }
  /// Moves some of the next bytes to `out`, and returns how many. 0 at the end.
  std::size_t read(MutableBytes out);
  /// Skips to the next CR or LF.
  void skip_line() { skip_until("\r\n", kIgnoreChunks); }
  /// Consumes a CRLF, an LF or a CR, and returns it. Empty if none comes next.
  std::string_view take_line_end();
  /// Skips NUL bytes, and returns whether there were any.
  bool skip_nuls();

  /// Throws a BadInput that reads "<name>: <cause>".
  [[noreturn]] void fail(std::string_view cause) const;
  /// Throws a BadRecord that reads "<place>: <cause>".
  [[noreturn]] void fail(std::uint64_t line, std::string_view cause) const;

 private:
  void fill(std::size_t count);

  std::unique_ptr<ByteSource> source_;
  std::string name_;
  Unit unit_;
  std::unique_ptr<char[]> buffer_;
  std::string_view ahead_;
  std::uint64_t delivered_ = 0;
  bool ended_ = false;
};

/// A byte of a view, as a number from 0 to 255.
[[nodiscard]] inline std::uint32_t byte_at(std::string_view bytes, std::size_t index) {
  return static_cast<std::uint8_t>(bytes[index]);
}

/// The number in up to 8 bytes, lowest byte first.
[[nodiscard]] std::uint64_t little_endian_value(std::string_view bytes);

/// `text` without the spaces, tabs and CRs around it.
[[nodiscard]] inline std::string_view without_padding(std::string_view text) {
  return without_blanks(text, " \t\r");
}

/// Removes the first line that is not blank from a sample, and returns it trimmed.
[[nodiscard]] std::string_view take_line(std::string_view& sample);

}  // namespace psidex::io
