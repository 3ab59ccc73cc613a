#include "bench/native/sdsl_peer.hpp"

#include <sdsl/suffix_arrays.hpp>

#include "bench/native/commands.hpp"

namespace psidex::bench {
namespace {

using PlainCsa = sdsl::csa_wt<sdsl::wt_huff<>, 4, 64>;
using RrrCsa = sdsl::csa_wt<sdsl::wt_huff<sdsl::rrr_vector<127>>, 32, 64>;

template <class Csa>
class SdslEngine final : public Engine {
 public:
  explicit SdslEngine(const std::string& path) {
    require(sdsl::load_from_file(csa_, path), "cannot load " + path);
  }

  [[nodiscard]] std::uint64_t bytes() const override { return sdsl::size_in_bytes(csa_); }

  [[nodiscard]] std::uint64_t count(std::string_view pattern) const override {
    return sdsl::count(csa_, pattern.begin(), pattern.end());
  }

  [[nodiscard]] Digest locate(std::string_view pattern) const override {
    Digest digest;
    for (const std::uint64_t offset : sdsl::locate(csa_, pattern.begin(), pattern.end())) {
      digest.add(offset);
    }
    return digest;
  }

  [[nodiscard]] std::string extract(std::uint64_t offset, std::uint64_t length) const override {
    return sdsl::extract(csa_, offset, offset + length - 1);
  }

 private:
  Csa csa_;
};

template <class Csa>
void store_csa(const std::string& text, sdsl::cache_config& files, const std::string& path) {
  Csa csa;
  sdsl::construct(csa, text, files, 1);
  require(sdsl::store_to_file(csa, path), "cannot write " + path);
}

}  // namespace

void build_sdsl(Words words) {
  const std::string& directory = words[1];
  // The second index finds the suffix array and the BWT that the first one left.
  sdsl::cache_config files(false, directory, "shared");
  store_csa<PlainCsa>(words[0], files, directory + "/plain");
  store_csa<RrrCsa>(words[0], files, directory + "/rrr");
  sdsl::util::delete_all_files(files.file_map);
}

std::unique_ptr<Engine> load_sdsl_plain(const std::string& directory) {
  return std::make_unique<SdslEngine<PlainCsa>>(directory + "/plain");
}

std::unique_ptr<Engine> load_sdsl_rrr(const std::string& directory) {
  return std::make_unique<SdslEngine<RrrCsa>>(directory + "/rrr");
}

}  // namespace psidex::bench
