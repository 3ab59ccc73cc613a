#pragma once

#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <string>

#include "io/input/decompress.hpp"

struct archive;

namespace psidex::io {

/// Whether decompressed content starts like a tar or zip archive.
[[nodiscard]] bool is_archive(std::string_view sample);

/// Streams the members of a tar or zip archive, through libarchive. Faults of the archive throw a
/// BadInput; what reading its stream throws passes through.
class ArchiveReader {
 public:
  enum class Kind : std::uint8_t { kFile, kDirectory, kSymbolicLink, kHardLink, kSpecial };
  struct Member {
    /// Without a leading "/" or "./".
    std::string path;
    Kind kind;
  };

  /// All three must outlive this.
  ArchiveReader(ByteStream& stream, DecoderBudget& budget, Findings& findings);

  /// Nothing after the last, by when the whole stream has been read and checked.
  [[nodiscard]] std::optional<Member> next();
  /// The bytes of the current member, until the next call of next().
  [[nodiscard]] std::unique_ptr<ByteSource> content();

 private:
  class Content;

  static std::ptrdiff_t pull(archive* handle, void* self, const void** bytes);
  [[noreturn]] void fail(std::string_view member = {});
  void finish();

  ByteStream& stream_;
  DecoderBudget::Layer layer_;
  Findings& findings_;
  /// No exception may cross libarchive, so one waits here.
  std::exception_ptr failure_;
  /// The bytes of the stream that libarchive has been shown.
  std::size_t lent_ = 0;
  std::string path_;
  std::unique_ptr<archive, int (*)(archive*)> handle_;
};

}  // namespace psidex::io
