#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "core/base/types.hpp"
#include "core/format/roles.hpp"

// Reads and writes the records of the manifest and of a build's journal. Numbers are in LEB128.

namespace psidex::core {

using TextPairs = std::vector<std::pair<std::string, std::string>>;

class RecordWriter {
 public:
  void number(std::uint64_t value);
  void text(std::string_view value);
  void pairs(const TextPairs& pairs);
  void parts(const PartLayouts& parts);

  std::vector<std::uint8_t> bytes;

 private:
  void layout(const io::PartLayout& layout);
};

/// Throws a DamagedIndex that names `file` if a field is malformed or out of range.
class RecordReader {
 public:
  RecordReader(io::Bytes bytes, io::Path file) : bytes_(bytes), file_(std::move(file)) {}

  /// Continues with other bytes of the same file.
  void reset(io::Bytes bytes) { bytes_ = bytes; }

  [[nodiscard]] std::uint64_t number(std::uint64_t max = UINT64_MAX);
  /// A number that earlier versions did not write. It is 0 if the bytes have ended.
  [[nodiscard]] std::uint64_t number_or_zero(std::uint64_t max = UINT64_MAX) {
    return bytes_.empty() ? 0 : number(max);
  }
  [[nodiscard]] std::string text() { return std::string(io::as_text(take(number()))); }
  [[nodiscard]] TextPairs pairs();
  [[nodiscard]] io::PartLayout layout();
  [[nodiscard]] PartLayouts parts();

  template <class Enum>
  [[nodiscard]] Enum choice(Enum last) {
    return static_cast<Enum>(number(static_cast<std::uint64_t>(last)));
  }
  /// Reads the length of a list whose entries take at least a byte each.
  [[nodiscard]] std::uint64_t list_length() { return number(bytes_.size()); }

  void require(bool condition) const;

 private:
  [[nodiscard]] io::Bytes take(std::uint64_t count);

  io::Bytes bytes_;
  io::Path file_;
};

}  // namespace psidex::core
