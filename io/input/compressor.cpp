#include "io/input/compressor.hpp"

#include <archive.h>
#include <archive_entry.h>
#include <fmt/format.h>

#include <new>

#include "psidex/error.hpp"

namespace psidex::io {

Compressor::Compressor(std::string_view format, std::uint64_t memory, const Write& write)
    : format_(format), memory_(memory), write_(write), handle_(nullptr, archive_write_free) {}

Compressor::~Compressor() {
  is_abandoned_ = true;
  handle_.reset();
}

void Compressor::open() {
  constexpr std::uint64_t kUsualXzMemory = std::uint64_t{96} << 20;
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
  if (bytes.empty()) return;
  if (!handle_) open();
  check(archive_write_data(handle_.get(), bytes.data(), bytes.size()) >= 0);
}

void Compressor::end_member() {
  if (!handle_) return;
  check(archive_write_close(handle_.get()) == ARCHIVE_OK);
  handle_.reset();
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
      compressor.write_({static_cast<const char*>(bytes), count});
    }
  } catch (...) {
    compressor.failure_ = std::current_exception();
  }
  return static_cast<std::ptrdiff_t>(count);
}

}  // namespace psidex::io
