#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "core/base/types.hpp"
#include "core/format/roles.hpp"

// Records of LEB128 numbers, for the manifest and a build's journal.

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

/// Anything malformed or out of range throws a DamagedIndex that names `file`.
class RecordReader {
 public:
  RecordReader(io::Bytes bytes, io::Path file) : bytes_(bytes), file_(std::move(file)) {}

  /// Goes on with other bytes of the same file.
  void reset(io::Bytes bytes) { bytes_ = bytes; }

  [[nodiscard]] std::uint64_t number(std::uint64_t max = UINT64_MAX);
  [[nodiscard]] std::string text() { return std::string(io::as_text(take(number()))); }
  [[nodiscard]] TextPairs pairs();
  [[nodiscard]] io::PartLayout layout();
  [[nodiscard]] PartLayouts parts();

  template <class Enum>
  [[nodiscard]] Enum choice(Enum last) {
    return static_cast<Enum>(number(static_cast<std::uint64_t>(last)));
  }
  /// The length of a list whose entries take at least a byte each.
  [[nodiscard]] std::uint64_t list_length() { return number(bytes_.size()); }

  void require(bool condition) const;

 private:
  [[nodiscard]] io::Bytes take(std::uint64_t count);

  io::Bytes bytes_;
  io::Path file_;
};

}  // namespace psidex::core
