#include "support/oracle.hpp"

#include <algorithm>
#include <numeric>

namespace psidex::test {
namespace {

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& letter : result) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return result;
}

}  // namespace

std::vector<Match> scan(const Documents& documents, std::string_view pattern, bool ignore_case) {
  if (ignore_case) {
    Documents lowered;
    for (const std::string& document : documents) lowered.push_back(lower_case(document));
    return scan(lowered, lower_case(pattern));
  }
  std::vector<Match> matches;
  for (std::size_t number = 0; number < documents.size(); ++number) {
    const std::string& document = documents[number];
    for (std::size_t at = document.find(pattern); at != std::string::npos;
         at = document.find(pattern, at + 1)) {
      matches.push_back({number, at});
    }
  }
  return matches;
}

Oracle::Oracle(const Documents& documents) {
  for (const std::string& document : documents) {
    for (const char byte : document)
      text.push_back(core::symbol_of(static_cast<std::uint8_t>(byte)));
    text.push_back(core::kSeparator);
  }
  const std::size_t length = text.size();
  inverse.assign(text.begin(), text.end());
  std::vector<std::pair<std::uint64_t, std::uint64_t>> keyed(length);
  for (std::size_t step = 1, distinct = 0; distinct < length; step *= 2) {
    for (std::size_t at = 0; at < length; ++at) {
      keyed[at] = {inverse[at] << 32 | (at + step < length ? inverse[at + step] + 1 : 0), at};
    }
    std::sort(keyed.begin(), keyed.end());
    distinct = 0;
    for (std::size_t row = 0; row < length; ++row) {
      if (row == 0 || keyed[row].first != keyed[row - 1].first) ++distinct;
      inverse[keyed[row].second] = distinct - 1;
    }
  }
  for (const auto& [key, position] : keyed) {
    suffix_array.push_back(position);
    bwt.push_back(text[(position + length - 1) % length]);
    ++histogram[bwt.back()];
  }
}

core::ShardShape Oracle::shape(DirectoryKind directory) const {
  return {text.size(), histogram[core::kSeparator], inverse[0], directory};
}

}  // namespace psidex::test
