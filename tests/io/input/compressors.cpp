#include "compressors.hpp"

#include <boost/iostreams/filter/bzip2.hpp>
#include <boost/iostreams/filter/lzma.hpp>
#include <boost/iostreams/filter/zlib.hpp>
#include <boost/iostreams/filter/zstd.hpp>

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

std::string zstd(const std::string& data) {
  return run_compressor(filters::zstd_compressor(), data);
}

}  // namespace psidex::test
