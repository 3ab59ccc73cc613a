#include "io/input/compressor.hpp"

#include <archive.h>
#include <archive_entry.h>
#include <fmt/format.h>

#include <new>
#include <utility>

#include "psidex/error.hpp"

namespace psidex::io {

using std::string_view_literals::operator""sv;

Compressor::Compressor(std::string_view format, std::uint64_t memory, const Write& write)
    : is_bgzip_(format == "bgzip"),
      format_(is_bgzip_ ? "gzip" : format),
      memory_(memory),
      write_(write),
      handle_(nullptr, archive_write_free) {}

Compressor::~Compressor() {
  is_abandoned_ = true;
  handle_.reset();
}

void Compressor::open() {
  constexpr std::uint64_t kUsualXzMemory = std::uint64_t{96} << 20;
  has_member_ = true;
  handle_.reset(archive_write_new());
  const std::unique_ptr<archive_entry, void (*)(archive_entry*)> entry(archive_entry_new(),
                                                                       archive_entry_free);
  if (!handle_ || !entry) throw std::bad_alloc();
  archive* const handle = handle_.get();
  // Anything but ARCHIVE_OK means that libarchive would run another program.
  check(archive_write_add_filter_by_name(handle, format_.c_str()) == ARCHIVE_OK);
  if (format_ == "gzip") archive_write_set_filter_option(handle, nullptr, "timestamp", nullptr);
  if (format_ == "lz4") archive_write_set_filter_option(handle, nullptr, "block-size", "5");
  if ((format_ == "xz" || format_ == "lzma") && memory_ < kUsualXzMemory) {
    archive_write_set_filter_option(handle, nullptr, "compression-level", "0");
  }
  archive_entry_set_filetype(entry.get(), AE_IFREG);
  check(archive_write_set_format_raw(handle) == ARCHIVE_OK &&
        archive_write_set_bytes_per_block(handle, 0) == ARCHIVE_OK &&
        archive_write_open(handle, this, nullptr, on_write, nullptr) == ARCHIVE_OK &&
        archive_write_header(handle, entry.get()) == ARCHIVE_OK);
}

void Compressor::write(std::string_view bytes) {
  if (format_.empty()) return write_(bytes);
  // This leaves room in 64 KiB for text that does not compress.
  const std::size_t most = is_bgzip_ ? 0xff00 : SIZE_MAX;
  while (!bytes.empty()) {
    if (!handle_) open();
    const std::string_view part = bytes.substr(0, most - member_text_);
    check(archive_write_data(handle_.get(), part.data(), part.size()) >= 0);
    bytes.remove_prefix(part.size());
    if ((member_text_ += part.size()) == most) end_member();
  }
}

void Compressor::end_member() {
  if (!handle_) return;
  check(archive_write_close(handle_.get()) == ARCHIVE_OK);
  handle_.reset();
  member_text_ = 0;
  if (!is_bgzip_) return;
  constexpr std::size_t kPlainHeaderBytes = 10;
  member_.replace(0, kPlainHeaderBytes, "\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0.."sv);
  member_[16] = static_cast<char>(member_.size() - 1);
  member_[17] = static_cast<char>((member_.size() - 1) >> 8);
  write_(std::exchange(member_, {}));
}

void Compressor::finish() {
  end_member();
  // An empty file is not valid in any of the formats, and bgzip ends with an empty member.
  if (format_.empty() || (has_member_ && !is_bgzip_)) return;
  // libarchive crashes on an empty lz4 frame.
  if (format_ == "lz4") return write_("\x04\x22\x4d\x18\x64\x40\xa7\0\0\0\0\x05\x5d\xcc\x02"sv);
  open();
  end_member();
}

void Compressor::check(bool succeeded) const {
  if (failure_) std::rethrow_exception(failure_);
  if (succeeded) return;
  const char* cause = archive_error_string(handle_.get());
  throw Error(fmt::format("libarchive cannot write {}: {}", format_,
                          cause != nullptr ? cause : "it gives no cause"));
}

std::ptrdiff_t Compressor::on_write(archive*, void* self, const void* bytes, std::size_t count) {
  Compressor& compressor = *static_cast<Compressor*>(self);
  try {
    if (!compressor.is_abandoned_ && !compressor.failure_) {
      const std::string_view chunk(static_cast<const char*>(bytes), count);
      compressor.is_bgzip_ ? void(compressor.member_ += chunk) : compressor.write_(chunk);
    }
  } catch (...) {
    compressor.failure_ = std::current_exception();
  }
  return static_cast<std::ptrdiff_t>(count);
}

}  // namespace psidex::io
