#pragma once

#include <random>
#include <string>

#include "core/base/bits.hpp"
#include "io/part.hpp"

namespace psidex::test {

/// Makes the checksum of every page of a part's content valid.
inline void sign_pages(std::string& content, io::PartIdentity identity, std::size_t page_size) {
  for (std::size_t page = 0; page < content.size() / page_size; ++page) {
    const io::MutableBytes payload(reinterpret_cast<std::uint8_t*>(&content[page * page_size]),
                                   page_size - io::kChecksumBytes);
    core::store(payload.data() + payload.size(), io::page_checksum(identity, page, payload));
  }
}

/// Returns a part of the smallest pages with one bit flipped, in a byte that is not padding, and
/// with valid checksums.
inline std::string with_flipped_bit(std::string content, io::PartIdentity identity,
                                    std::mt19937& random) {
  std::size_t place = random() % content.size();
  while (content[place] == 0) place = random() % content.size();
  content[place] = static_cast<char>(content[place] ^ 1 << random() % 8);
  sign_pages(content, identity, io::kMinPageSize);
  return content;
}

}  // namespace psidex::test
