#pragma once

#include <charconv>
#include <cstdint>
#include <cstring>
#include <exception>
#include <functional>
#include <memory>
#include <string_view>

namespace psidex::cli {

/// Nobody reads standard output any more.
class ClosedPipe : public std::exception {};

/// A buffer in front of a destination. Destroying it drops what was not flushed. For one thread at
/// a time.
class Output {
 public:
  using Destination = std::function<void(std::string_view)>;

  /// `terminal` tells the writers to escape control bytes.
  explicit Output(Destination destination, bool terminal = false);

  void put(char c) {
    if (used_ == kCapacity) flush();
    buffer_[used_++] = c;
  }

  void write(std::string_view text) {
    if (text.size() > kCapacity - used_) return write_long(text);
    if (text.empty()) return;
    std::memcpy(buffer_.get() + used_, text.data(), text.size());
    used_ += text.size();
  }

  void number(std::uint64_t value) {
    constexpr std::size_t kMaxDigits = 20;
    if (kCapacity - used_ < kMaxDigits) flush();
    char* const start = buffer_.get() + used_;
    used_ += std::to_chars(start, start + kMaxDigits, value).ptr - start;
  }

  void flush();

  [[nodiscard]] bool terminal() const { return terminal_; }

 private:
  static constexpr std::size_t kCapacity = std::size_t{64} << 10;

  void write_long(std::string_view text);

  Destination destination_;
  bool terminal_;
  std::unique_ptr<char[]> buffer_;
  std::size_t used_ = 0;
};

/// A failed write throws ClosedPipe or an IoError.
[[nodiscard]] Output standard_output();

/// Writes to standard error, ignoring failure. Safe in a signal handler.
void write_error(std::string_view text) noexcept;

/// Writes "psidex: MESSAGE" as a line of standard error, with control bytes escaped on a terminal.
void say(std::string_view message);
/// The same for "psidex: warning: MESSAGE".
void warn(std::string_view message);

}  // namespace psidex::cli
