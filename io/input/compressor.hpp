#pragma once

#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

struct archive;

namespace psidex::io {

/// Compresses a stream through libarchive.
class Compressor {
 public:
  using Write = std::function<void(std::string_view)>;

  /// `format` is a compression_name(), and empty for none. The level is the usual one, if `memory`
  /// allows. `write` must outlive this.
  Compressor(std::string_view format, std::uint64_t memory, const Write& write);
  ~Compressor();

  void write(std::string_view bytes);
  /// A further write() starts another member, which decoders read on into.
  void end_member();
  /// Completes the output.
  void finish();

 private:
  void open();
  void check(bool succeeded) const;
  static std::ptrdiff_t on_write(archive* handle, void* self, const void* bytes, std::size_t count);

  /// bgzip is gzip in short members, each with its length in its header.
  bool is_bgzip_;
  std::string format_;
  std::uint64_t memory_;
  const Write& write_;
  /// For bgzip: the current member, and the length of its text.
  std::string member_;
  std::size_t member_text_ = 0;
  bool has_member_ = false;
  /// An exception must not cross libarchive, so the callback stores it here.
  std::exception_ptr failure_;
  /// Set once the output is no longer wanted.
  bool is_abandoned_ = false;
  std::unique_ptr<archive, int (*)(archive*)> handle_;
};

}  // namespace psidex::io
