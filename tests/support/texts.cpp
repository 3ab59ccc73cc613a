#include "support/texts.hpp"

#include <algorithm>
#include <random>
#include <utility>

namespace psidex::test {

std::string random_text(std::size_t length, unsigned alphabet, std::uint64_t seed, unsigned first) {
  std::mt19937_64 random(seed);
  std::string text(length, '\0');
  for (char& byte : text) byte = static_cast<char>(first + random() % alphabet);
  return text;
}

std::string wordy_text(std::size_t length, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  std::vector<std::string> words;
  for (std::uint64_t index = 0; index < 400; ++index) {
    words.push_back(random_text(2 + index % 7, 26, index, 'a'));
    if (index % 9 == 4) words.back()[0] = static_cast<char>(words.back()[0] - 'a' + 'A');
  }
  std::string text;
  while (text.size() < length) {
    if (text.size() > 200 && random() % 24 == 0) {
      const std::size_t from = random() % (text.size() - 200);
      text += text.substr(from, 20 + random() % 180);
    }
    const std::size_t among = 1 + random() % words.size();
    text += words[random() % among * among / words.size()];
    text += random() % 8 == 0 ? '\n' : ' ';
  }
  text.resize(length);
  return text;
}

std::string periodic_text(std::size_t length, const std::string& period) {
  std::string text;
  while (text.size() < length) text += period;
  text.resize(length);
  return text;
}

std::string fibonacci_text(std::size_t length) {
  std::string shorter = "a";
  std::string longer = "ab";
  while (longer.size() < length) {
    shorter.insert(0, longer);
    shorter.swap(longer);
  }
  longer.resize(length);
  return longer;
}

std::vector<Collection> hard_collections(std::size_t size) {
  std::string all_bytes;
  for (int byte = 0; byte < 256; ++byte) all_bytes += static_cast<char>(byte);
  Documents tiny;
  for (std::size_t index = 0; index < size / 8; ++index) {
    tiny.push_back(random_text(index % 5, 3, index));
  }
  const std::string twin = wordy_text(size / 2, 2);
  return {
      {"one_empty", {""}},
      {"one_byte", {"x"}},
      {"empty_and_one_byte", {"", "", "a", "", std::string(1, '\0'), "a", "\xff", ""}},
      {"all_bytes", {all_bytes + random_text(size / 2, 256, 1), random_text(size / 2, 256, 2)}},
      {"one_repeated_byte", {std::string(size, 'a')}},
      {"zeros", {std::string(size / 2, '\0'), "", std::string(size / 3, '\0')}},
      {"periodic", {periodic_text(size / 2, "abc"), periodic_text(size / 2, "abaab\n")}},
      {"long_period", {periodic_text(size, random_text(size / 37 + 1, 4, 3, 'a'))}},
      {"fibonacci", {fibonacci_text(size)}},
      {"twins", {twin, twin}},
      {"four_letters", {random_text(size, 4, 4, 'A')}},
      {"words", {wordy_text(size / 3, 5), wordy_text(size / 3, 6), wordy_text(size / 3, 7)}},
      {"many_tiny", tiny},
  };
}

std::vector<std::string> patterns_for(const Documents& documents, std::size_t count,
                                      std::uint64_t seed) {
  std::mt19937_64 random(seed);
  std::vector<std::string> patterns;
  for (std::size_t round = 0; patterns.size() < count; ++round) {
    const std::size_t number = random() % documents.size();
    const std::string& document = documents[number];
    const std::size_t longest = round % 7 == 6 ? 300 : round % 7 < 3 ? 4 : 24;
    const std::size_t length = std::min<std::size_t>(1 + random() % longest, document.size());
    const std::string tail = document.substr(document.size() - length);
    std::string pattern = document.substr(random() % (document.size() - length + 1), length);
    switch (round % 10) {
      case 0:
        pattern = document.substr(0, length);
        break;
      case 1:
        pattern = tail;
        break;
      case 2:  // Across a border, with and without the byte that stands for it.
        pattern = tail + std::string(random() % 2, '\0');
        pattern += documents[(number + 1) % documents.size()].substr(0, 1 + random() % 40);
        break;
      case 3:
        if (!pattern.empty()) pattern[random() % pattern.size()] ^= 1;
        break;
      default:
        break;
    }
    patterns.push_back(pattern.empty() ? random_text(1 + round % 2, 256, round) : pattern);
  }
  return patterns;
}

}  // namespace psidex::test
