#pragma once

#include <cstdint>
#include <memory>
#include <string_view>

#include "io/file_system.hpp"

namespace psidex::io {

/// A decompressor of Boost.Iostreams, driven without a stream so that no error is swallowed.
class Codec {
 public:
  enum class Status : std::uint8_t {
    kGoing,
    kMayEnd,  ///< As far as the decoder can tell, the data is complete here.
    kCorrupt,
    kTrailingData,
  };

  virtual ~Codec() = default;

  /// Takes from the front of `in` and fills the front of `out`, and shortens both. An empty `in`
  /// stands for the end of the input.
  virtual Status decode(std::string_view& in, MutableBytes& out) = 0;
};

/// Each takes any number of members, streams or frames, one after another.
[[nodiscard]] std::unique_ptr<Codec> make_gzip_codec();
[[nodiscard]] std::unique_ptr<Codec> make_bzip2_codec();
[[nodiscard]] std::unique_ptr<Codec> make_xz_codec();
[[nodiscard]] std::unique_ptr<Codec> make_zstd_codec();

}  // namespace psidex::io
