#pragma once

#include <boost/crc.hpp>
#include <cstdint>
#include <string>
#include <vector>

namespace psidex::test {

/// A zip archive of stored members, which are named by their numbers.
inline std::string stored_zip(const std::vector<std::string>& members) {
  const auto number = [](std::uint64_t value, int bytes) {
    std::string field;
    for (; bytes > 0; --bytes, value >>= 8) field += static_cast<char>(value);
    return field;
  };
  std::string body;
  std::string directory;
  for (std::size_t index = 0; index < members.size(); ++index) {
    const std::string& text = members[index];
    const std::string name = std::to_string(index);
    boost::crc_32_type crc;
    crc.process_bytes(text.data(), text.size());
    const std::string shared = number(10, 10) + number(crc.checksum(), 4) + number(text.size(), 4) +
                               number(text.size(), 4) + number(name.size(), 4);
    directory.append("PK\1\2")
        .append(number(10, 2))
        .append(shared)
        .append(number(0, 10))
        .append(number(body.size(), 4))
        .append(name);
    body.append("PK\3\4").append(shared).append(name).append(text);
  }
  return body + directory + "PK\5\6" + number(0, 4) + number(members.size(), 2) +
         number(members.size(), 2) + number(directory.size(), 4) + number(body.size(), 6);
}

}  // namespace psidex::test
