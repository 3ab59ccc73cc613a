#include "io/input/codecs.hpp"

#include <algorithm>
#include <boost/iostreams/filter/bzip2.hpp>
#include <boost/iostreams/filter/lzma.hpp>
#include <boost/iostreams/filter/zlib.hpp>
#include <boost/iostreams/filter/zstd.hpp>

namespace psidex::io {
namespace {

/// One call of a symmetric filter. Returns false where it says that its data has ended.
template <class Decompressor>
bool run_filter(Decompressor& decompressor, std::string_view& in, MutableBytes& out, bool flush) {
  const char* from = in.data();
  char* const start = reinterpret_cast<char*>(out.data());
  char* to = start;
  const bool more =
      decompressor.filter().filter(from, from + in.size(), to, start + out.size(), flush);
  in.remove_prefix(from - in.data());
  out = out.subspan(to - start);
  return more;
}

class GzipCodec final : public Codec {
 public:
  Status decode(std::string_view& in, MutableBytes& out) override {
    if (between_members_) {
      // Tapes and block devices pad with zeros, which gzip too passes over.
      in.remove_prefix(std::min(in.find_first_not_of('\0'), in.size()));
      if (in.empty()) return Status::kMayEnd;
      if (in.front() != '\x1f') return Status::kTrailingData;
      zlib_.filter().close();
    }
    try {
      between_members_ = !run_filter(zlib_, in, out, false);
    } catch (const boost::iostreams::zlib_error&) {
      return in.empty() ? Status::kGoing : Status::kCorrupt;  // Lack of input is an error to it.
    }
    return between_members_ ? Status::kMayEnd : Status::kGoing;
  }

 private:
  /// The 16 has zlib itself parse the header, and check the trailer's CRC and length.
  static constexpr int kWindowBits = 15 + 16;

  boost::iostreams::zlib_decompressor zlib_{kWindowBits};
  bool between_members_ = false;
};

class Bzip2Codec final : public Codec {
 public:
  Status decode(std::string_view& in, MutableBytes& out) override {
    try {
      return run_filter(bzip2_, in, out, false) ? Status::kGoing : Status::kMayEnd;
    } catch (const boost::iostreams::bzip2_error& error) {
      const bool no_stream = error.error() == boost::iostreams::bzip2::data_error_magic;
      return no_stream ? Status::kTrailingData : Status::kCorrupt;
    }
  }

 private:
  boost::iostreams::bzip2_decompressor bzip2_;
};

class XzCodec final : public Codec {
 public:
  Status decode(std::string_view& in, MutableBytes& out) override {
    try {
      ended_ = ended_ || !run_filter(lzma_, in, out, in.empty());
    } catch (const boost::iostreams::lzma_error&) {
      return in.empty() ? Status::kGoing : Status::kCorrupt;
    }
    return ended_ ? Status::kMayEnd : Status::kGoing;
  }

 private:
  boost::iostreams::lzma_decompressor lzma_;
  bool ended_ = false;
};

class ZstdCodec final : public Codec {
 public:
  Status decode(std::string_view& in, MutableBytes& out) override {
    try {
      run_filter(zstd_, in, out, false);
    } catch (const boost::iostreams::zstd_error&) {
      return Status::kCorrupt;
    }
    return Status::kMayEnd;  // The filter does not say where a frame ends.
  }

 private:
  boost::iostreams::zstd_decompressor zstd_;
};

}  // namespace

std::unique_ptr<Codec> make_gzip_codec() { return std::make_unique<GzipCodec>(); }
std::unique_ptr<Codec> make_bzip2_codec() { return std::make_unique<Bzip2Codec>(); }
std::unique_ptr<Codec> make_xz_codec() { return std::make_unique<XzCodec>(); }
std::unique_ptr<Codec> make_zstd_codec() { return std::make_unique<ZstdCodec>(); }

}  // namespace psidex::io
