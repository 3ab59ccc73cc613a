#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "core/types.hpp"
#include "io/part.hpp"

// Records of LEB128 numbers, for the manifest and a build's journal.

namespace psidex::core {

class FieldWriter {
 public:
  void number(std::uint64_t value);
  void layout(const io::PartLayout& layout);

  std::vector<std::uint8_t> bytes;
};

/// Anything malformed or out of range throws a DamagedIndex that names `file`.
class FieldReader {
 public:
  FieldReader(io::Bytes bytes, io::Path file) : bytes_(bytes), file_(std::move(file)) {}

  [[nodiscard]] std::uint64_t number(std::uint64_t max = UINT64_MAX);
  [[nodiscard]] io::PartLayout layout();

  template <class Enum>
  [[nodiscard]] Enum choice(Enum last) {
    return static_cast<Enum>(number(static_cast<std::uint64_t>(last)));
  }
  /// The length of a list whose entries take at least a byte each.
  [[nodiscard]] std::uint64_t list_length() { return number(bytes_.size()); }

  void require(bool condition) const;

 private:
  io::Bytes bytes_;
  io::Path file_;
};

}  // namespace psidex::core
