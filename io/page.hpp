#pragma once

#include <cstdint>
#include <memory>
#include <string_view>

#include "io/page_memory.hpp"
#include "io/part.hpp"

namespace psidex::io {

class PartFile;

/// A page in memory. Decoders must validate its content even though its checksum matches.
class Page {
 public:
  /// This many bytes past the payload may be read, so that decoders can load whole words.
  static constexpr std::size_t kSlack = 64;

  Page(const PartFile& file, std::uint64_t number, PageMemory::Lease memory);

  [[nodiscard]] Bytes payload() const { return {data_.get(), page_size_ - kChecksumBytes}; }
  [[nodiscard]] std::uint64_t number() const { return number_; }
  [[nodiscard]] const PartFile& file() const { return file_; }

  /// Throws a DamagedIndex that names the file and this page.
  [[noreturn]] void fail(std::string_view cause) const;
  void require(bool condition, std::string_view cause) const {
    if (!condition) fail(cause);
  }

  /// The whole page, for the read that fills it.
  [[nodiscard]] MutableBytes buffer() { return {data_.get(), page_size_}; }

 private:
  const PartFile& file_;
  std::uint64_t number_;
  std::size_t page_size_;
  PageMemory::Lease data_;
};

/// Keeps a page in memory. Must not outlive the page's PartFile.
using PageRef = std::shared_ptr<const Page>;

/// Whether a page is likely to be wanted again.
enum class Reuse : std::uint8_t {
  kLikely,
  kUnlikely,  ///< Part of a long scan.
};

}  // namespace psidex::io
