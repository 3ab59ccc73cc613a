#pragma once

#include <string>

namespace psidex::test {

[[nodiscard]] std::string gzip(const std::string& data);
[[nodiscard]] std::string bzip2(const std::string& data);
/// Level 0 has a window of 256 KiB, and level 6 one of 8 MiB.
[[nodiscard]] std::string xz(const std::string& data, unsigned level = 0);
[[nodiscard]] std::string zstd(const std::string& data, unsigned level = 3);
[[nodiscard]] std::string lz4(const std::string& data);
[[nodiscard]] std::string lzma(const std::string& data);

}  // namespace psidex::test
