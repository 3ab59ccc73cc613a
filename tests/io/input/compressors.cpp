#include "compressors.hpp"

#include <lz4frame.h>
#include <lzma.h>

#include <boost/iostreams/filter/bzip2.hpp>
#include <boost/iostreams/filter/lzma.hpp>
#include <boost/iostreams/filter/zlib.hpp>
#include <boost/iostreams/filter/zstd.hpp>
#include <stdexcept>

namespace psidex::test {
namespace {

namespace filters = boost::iostreams;

template <class Compressor>
std::string run_compressor(Compressor compressor, const std::string& data) {
  std::string out(data.size() + data.size() / 8 + 1024, '\0');
  const char* from = data.data();
  const char* const end = from + data.size();
  char* to = out.data();
  while (from != end) compressor.filter().filter(from, end, to, out.data() + out.size(), false);
  while (compressor.filter().filter(from, end, to, out.data() + out.size(), true)) {
  }
  out.resize(to - out.data());
  return out;
}

}  // namespace

std::string gzip(const std::string& data) {
  filters::zlib_params parameters;
  parameters.window_bits = 15 + 16;
  return run_compressor(filters::zlib_compressor(parameters), data);
}

std::string bzip2(const std::string& data) {
  return run_compressor(filters::bzip2_compressor(1), data);
}

std::string xz(const std::string& data, unsigned level) {
  return run_compressor(filters::lzma_compressor(level), data);
}

std::string zstd(const std::string& data, unsigned level) {
  return run_compressor(filters::zstd_compressor(level), data);
}

std::string lz4(const std::string& data) {
  std::string out(LZ4F_compressFrameBound(data.size(), nullptr), '\0');
  out.resize(LZ4F_compressFrame(out.data(), out.size(), data.data(), data.size(), nullptr));
  return out;
}

std::string lzma(const std::string& data) {
  std::string out(data.size() + data.size() / 8 + 1024, '\0');
  lzma_options_lzma options{};
  lzma_lzma_preset(&options, 0);
  lzma_stream stream{};
  if (lzma_alone_encoder(&stream, &options) != LZMA_OK) throw std::runtime_error("no encoder");
  stream.next_in = reinterpret_cast<const std::uint8_t*>(data.data());
  stream.avail_in = data.size();
  stream.next_out = reinterpret_cast<std::uint8_t*>(out.data());
  stream.avail_out = out.size();
  while (lzma_code(&stream, LZMA_FINISH) == LZMA_OK) {
  }
  out.resize(stream.total_out);
  lzma_end(&stream);
  return out;
}

}  // namespace psidex::test
