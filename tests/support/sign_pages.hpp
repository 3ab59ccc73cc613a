#pragma once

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

}  // namespace psidex::test
