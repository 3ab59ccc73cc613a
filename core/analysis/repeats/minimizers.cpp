#include "core/analysis/repeats/minimizers.hpp"

#include <algorithm>

namespace psidex::core {

RollingHash::RollingHash(std::uint64_t length, std::uint64_t base) : length_(length), base_(base) {
  for (std::uint64_t left = length + 1; left > 0; left /= 2, base *= base) {
    if (left % 2 != 0) leaving_ *= base;
  }
}

RunShape::RunShape(std::uint64_t window_length, unsigned variant)
    : length(window_length),
      // Short k-mers make long runs, but too many windows share each of them.
      k(std::max(length / 5, std::min<std::uint64_t>((length + 1) / 2, 12))),
      max_windows(std::max<std::uint64_t>(length, 1024)),
      base(0x9E3779B97F4A7C15 + variant * std::uint64_t{0x3C6EF372FE94F82A}) {
  for (; variant > 0 && k < length; --variant) k += (length - k + 2) / 3;
}

void RunSplitter::split(std::string_view text, const Sink& sink) {
  if (hashes_.size() < text.size()) hashes_.resize(text.size());
  std::uint32_t* const hashes = hashes_.data();
  // Without the salt, zero bytes would be the minimizer wherever they stand.
  const auto salt = static_cast<std::uint32_t>(shape_.base >> 32);
  kmers_.for_each(text, [=](std::size_t at, std::uint64_t hash) {
    hashes[at] = static_cast<std::uint32_t>(hash >> 32) ^ salt;
  });

  const std::size_t kmers = shape_.length - shape_.k + 1;
  const std::size_t windows = text.size() - shape_.length + 1;
  for (std::size_t first = 0, end = 0; first < windows; first = end) {
    std::uint32_t least = UINT32_MAX;
    for (std::size_t at = first; at < first + kmers; ++at) least = std::min(least, hashes[at]);
    std::size_t place = first + kmers - 1;
    while (hashes[place] != least) --place;
    // The run ends when its minimizer's last copy leaves the window, or a lesser hash enters.
    const std::size_t limit = std::min<std::size_t>(windows, first + shape_.max_windows);
    for (end = first + 1; end < limit; ++end) {
      const std::uint32_t entering = hashes[end + kmers - 1];
      if (entering == least) place = end + kmers - 1;
      if (entering < least || place < end) break;
    }
    sink(first, text.substr(first, end - first + shape_.length - 1), least);
  }
}

}  // namespace psidex::core
