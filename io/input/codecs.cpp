#include "io/input/codecs.hpp"

#include <lz4frame.h>
#include <lzma.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <boost/iostreams/filter/bzip2.hpp>
#include <boost/iostreams/filter/zlib.hpp>
#include <new>

namespace psidex::io {
namespace {

/// Rounds down, to leave a decoder's small tables out of its size.
std::uint64_t whole_mebibytes(std::uint64_t bytes) { return bytes >> 20 << 20; }

class GzipCodec final : public Codec {
 public:
  bool filter(const char*& from, const char* from_end, char*& to, char* to_end) override {
    const bool starved = from == from_end;
    try {
      return zlib_.filter().filter(from, from_end, to, to_end, false);
    } catch (const boost::iostreams::zlib_error&) {
      if (starved) return true;  // Boost's filter throws when given no input.
      throw Fault();
    }
  }
  void close() override { zlib_.filter().close(); }
  std::uint64_t window() const override { return 0; }

 private:
  /// Adding 16 to the window bits makes zlib parse the gzip header and check the trailer.
  boost::iostreams::zlib_decompressor zlib_{15 + 16};
};

/// Boost's filter goes on from one member to the next by itself.
class Bzip2Codec final : public Codec {
 public:
  bool filter(const char*& from, const char* from_end, char*& to, char* to_end) override {
    try {
      return bzip2_.filter().filter(from, from_end, to, to_end, false);
    } catch (const boost::iostreams::bzip2_error& error) {
      throw Fault{.no_member = error.error() == boost::iostreams::bzip2::data_error_magic};
    }
  }
  void close() override { bzip2_.filter().close(); }
  std::uint64_t window() const override { return 3'600'000; }

 private:
  boost::iostreams::bzip2_decompressor bzip2_;
};

class XzCodec final : public Codec {
 public:
  XzCodec() { XzCodec::close(); }
  ~XzCodec() override { lzma_end(&stream_); }

  bool filter(const char*& from, const char* from_end, char*& to, char* to_end) override {
    stream_.next_in = reinterpret_cast<const std::uint8_t*>(from);
    stream_.avail_in = from_end - from;
    stream_.next_out = reinterpret_cast<std::uint8_t*>(to);
    stream_.avail_out = to_end - to;
    const lzma_ret result = lzma_code(&stream_, LZMA_RUN);
    from = from_end - stream_.avail_in;
    to = to_end - stream_.avail_out;
    if (result == LZMA_MEM_ERROR) throw std::bad_alloc();
    if (result == LZMA_OPTIONS_ERROR) throw Fault{"needs a filter that this liblzma lacks"};
    if (result != LZMA_OK && result != LZMA_STREAM_END && result != LZMA_BUF_ERROR) throw Fault();
    return result != LZMA_STREAM_END;
  }
  void close() override {
    if (lzma_auto_decoder(&stream_, UINT64_MAX, 0) != LZMA_OK) throw std::bad_alloc();
  }
  std::uint64_t window() const override { return whole_mebibytes(lzma_memusage(&stream_)); }

 private:
  lzma_stream stream_{};
};

class ZstdCodec final : public Codec {
 public:
  ZstdCodec() {
    if (context_ == nullptr) throw std::bad_alloc();
    ZSTD_DCtx_setParameter(context_, ZSTD_d_windowLogMax,
                           ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
  }
  ~ZstdCodec() override { ZSTD_freeDCtx(context_); }

  bool filter(const char*& from, const char* from_end, char*& to, char* to_end) override {
    ZSTD_inBuffer in{from, static_cast<std::size_t>(from_end - from), 0};
    ZSTD_outBuffer out{to, static_cast<std::size_t>(to_end - to), 0};
    const std::size_t result = ZSTD_decompressStream(context_, &out, &in);
    from += in.pos;
    to += out.pos;
    const ZSTD_ErrorCode error = ZSTD_getErrorCode(result);
    if (error == ZSTD_error_memory_allocation) throw std::bad_alloc();
    if (error == ZSTD_error_dictionary_wrong) {
      throw Fault{"needs a dictionary; decompress the file first with `zstd -d -D DICTIONARY`"};
    }
    if (error != ZSTD_error_no_error) throw Fault();
    return result != 0;
  }
  void close() override {}
  std::uint64_t window() const override { return whole_mebibytes(ZSTD_sizeof_DCtx(context_)); }

 private:
  ZSTD_DCtx* context_ = ZSTD_createDCtx();
};

class Lz4Codec final : public Codec {
 public:
  Lz4Codec() {
    if (LZ4F_isError(LZ4F_createDecompressionContext(&context_, LZ4F_VERSION)) != 0) {
      throw std::bad_alloc();
    }
  }
  ~Lz4Codec() override { LZ4F_freeDecompressionContext(context_); }

  bool filter(const char*& from, const char* from_end, char*& to, char* to_end) override {
    std::size_t read = from_end - from;
    std::size_t written = to_end - to;
    const std::size_t result = LZ4F_decompress(context_, to, &written, from, &read, nullptr);
    if (LZ4F_isError(result) != 0) throw Fault{"is corrupt, or needs a dictionary"};
    from += read;
    to += written;
    LZ4F_frameInfo_t frame{};
    if (std::size_t none = 0; written > 0 && result != 0 &&
                              LZ4F_isError(LZ4F_getFrameInfo(context_, &frame, from, &none)) == 0) {
      // The decoder buffers one compressed block and one decoded block.
      window_ = whole_mebibytes(std::uint64_t{2} << (8 + 2 * frame.blockSizeID));
    }
    return result != 0;
  }
  void close() override { LZ4F_resetDecompressionContext(context_); }
  std::uint64_t window() const override { return window_; }

 private:
  LZ4F_dctx* context_ = nullptr;
  std::uint64_t window_ = 0;
};

}  // namespace

std::unique_ptr<Codec> make_gzip_codec() { return std::make_unique<GzipCodec>(); }
std::unique_ptr<Codec> make_bzip2_codec() { return std::make_unique<Bzip2Codec>(); }
std::unique_ptr<Codec> make_xz_codec() { return std::make_unique<XzCodec>(); }
std::unique_ptr<Codec> make_zstd_codec() { return std::make_unique<ZstdCodec>(); }
std::unique_ptr<Codec> make_lz4_codec() { return std::make_unique<Lz4Codec>(); }

}  // namespace psidex::io
