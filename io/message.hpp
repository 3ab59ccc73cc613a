#pragma once

#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

#include "io/file_system.hpp"

namespace psidex::io {

/// Serialised values, first in, first out, for another process of the same program.
class Message {
 public:
  Message() = default;
  explicit Message(std::vector<std::uint8_t> bytes) : bytes_(std::move(bytes)) {}
  explicit Message(std::string_view bytes) : bytes_(bytes.begin(), bytes.end()) {}

  template <class T>
  void push(const T& value) {
    static_assert(std::is_trivially_copyable_v<T>);
    append(bytes_of(std::span(&value, 1)));
  }
  template <class T>
  [[nodiscard]] T pop() {
    static_assert(std::is_trivially_copyable_v<T>);
    T value;
    std::memcpy(&value, take(sizeof(T)).data(), sizeof(T));
    return value;
  }

  void push_text(std::string_view text) {
    push(text.size());
    append(as_bytes(text));
  }
  [[nodiscard]] std::string pop_text() { return std::string(as_text(take(pop<std::size_t>()))); }

  /// merge_flags() sets each of its flags that was set in the array given to push_flags().
  void push_flags(const std::vector<bool>& flags) {
    for (const bool flag : flags) push(flag);
  }
  void merge_flags(std::vector<bool>& flags) {
    for (auto&& flag : flags) flag = pop<bool>() || flag;
  }

  /// Whether every value has been popped.
  [[nodiscard]] bool empty() const { return taken_ == bytes_.size(); }
  /// The whole message, including values that have been popped.
  [[nodiscard]] const std::vector<std::uint8_t>& bytes() const { return bytes_; }
  [[nodiscard]] std::string_view text() const { return as_text(bytes_); }

 private:
  void append(Bytes more) {
    bytes_.resize(bytes_.size() + more.size());
    std::ranges::copy(more, bytes_.end() - std::ssize(more));
  }
  [[nodiscard]] Bytes take(std::size_t count) {
    if (count > bytes_.size() - taken_) throw std::logic_error("a message ends too soon");
    taken_ += count;
    return Bytes(bytes_).subspan(taken_ - count, count);
  }

  std::vector<std::uint8_t> bytes_;
  std::size_t taken_ = 0;
};

}  // namespace psidex::io
