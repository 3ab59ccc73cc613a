#pragma once

#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <string>

#include "io/input/decoder_budget.hpp"
#include "io/input/diagnostics.hpp"
#include "io/input/zip_records.hpp"

struct archive;

namespace psidex::io {

/// Whether a file's decompressed content starts like a tar or zip archive.
[[nodiscard]] bool starts_like_archive(std::string_view name, std::string_view sample);
/// Whether a stream starts like an archive, or is a seekable file that ends in a zip archive.
[[nodiscard]] bool is_archive(ByteStream& stream);

/// Reads the members of a tar or zip archive through libarchive. A damaged archive throws a
/// BadInput, and the stream's own exceptions pass through.
///
/// A zip is read by its central directory if the file is seekable and the directory fits in memory.
/// Any other zip is read from front to back. libarchive then skips a damaged header silently, so
/// the members are checked against the end record.
class ArchiveReader {
 public:
  enum class Kind : std::uint8_t { kFile, kDirectory, kSymbolicLink, kHardLink, kSpecial };
  struct Member {
    /// Without a leading "/" or "./".
    std::string path;
    Kind kind;
  };

  /// The arguments must outlive the reader.
  ArchiveReader(ByteStream& stream, DecoderBudget& budget, FileDiagnostics& diagnostics);

  /// Returns nothing after the last member, once the whole archive has been checked.
  [[nodiscard]] std::optional<Member> next();
  /// The bytes of the current member, valid until the next call of next().
  [[nodiscard]] std::unique_ptr<ByteSource> content();

 private:
  void prepare_zip(const DecoderBudget& budget);
  static std::ptrdiff_t on_read(archive* handle, void* self, const void** bytes);
  static std::int64_t on_seek(archive* handle, void* self, std::int64_t offset, int whence);
  /// Appends the archive's next bytes to recent_, and returns them.
  std::string_view read_block();
  [[nodiscard]] std::string stored_zip_name(std::string_view converted) const;
  void finish();
  [[noreturn]] void fail(std::string_view member = {});

  ByteStream& stream_;
  DecoderBudget::Layer layer_;
  FileDiagnostics& diagnostics_;
  bool is_tar_;
  /// Set if the zip is read by its directory.
  std::optional<ZipEnd> directory_;
  /// libarchive's memory for that directory.
  std::uint64_t directory_memory_ = 0;
  /// The offset in the file of the first byte that libarchive sees, and of the next.
  std::uint64_t start_ = 0;
  std::uint64_t offset_ = 0;
  /// The bytes just before offset_, which hold the last header or the zip's end record.
  std::string recent_;
  /// An exception must not cross libarchive, so the callback stores it here.
  std::exception_ptr failure_;
  std::uint64_t members_ = 0;
  std::string path_;
  /// The current member's size, or −1 if it follows the data.
  std::int64_t size_ = 0;
  /// The target, if the current member is a link in a zip.
  std::string link_;
  std::unique_ptr<archive, int (*)(archive*)> handle_;
};

}  // namespace psidex::io
