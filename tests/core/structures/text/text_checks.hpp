#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <string>

#include "core/structures/text/text_store.hpp"
#include "psidex/error.hpp"
#include "support/fixtures.hpp"

// Checks that every TextStore must pass.

namespace psidex::test {

/// Returns T as bytes.
inline std::string joined_text(const Documents& documents) {
  std::string text;
  for (const std::string& document : documents) (text += document) += '\0';
  return text;
}

inline std::string extracted(const core::TextStore& store, io::PageReader& reader,
                             core::Position begin, core::Position end) {
  std::string out;
  EXPECT_TRUE(store.extract(reader, begin, end, [&](io::Bytes bytes) {
    out.append(reinterpret_cast<const char*>(bytes.data()), bytes.size());
    return true;
  }));
  return out;
}

inline void expect_text(const core::TextStore& store, io::PageStore& pages,
                        const std::string& text) {
  io::PageReader reader(pages);
  ASSERT_TRUE(extracted(store, reader, 0, text.size()) == text);
  EXPECT_EQ(extracted(store, reader, text.size(), text.size()), "");
  EXPECT_FALSE(store.extract(reader, 0, text.size(), [](io::Bytes) { return false; }));

  std::mt19937_64 random(text.size());
  for (int trial = 0; trial < 20; ++trial) {
    const std::size_t begin = random() % text.size();
    const std::size_t length = random() % std::min<std::size_t>(text.size() - begin + 1, 700);
    store.request(reader, begin);
    ASSERT_EQ(extracted(store, reader, begin, begin + length), text.substr(begin, length));
  }

  core::TextBlock block;
  std::uint64_t newlines = 0;
  for (core::Position begin = 0; begin < text.size(); begin = block.end()) {
    const core::Position position = std::min(begin + random() % 32, text.size() - 1);
    store.read_block(reader, position, block);
    ASSERT_TRUE(block.contains(position));
    ASSERT_EQ(block.begin, begin);
    ASSERT_EQ(block.newlines_before, newlines);
    ASSERT_EQ(std::string(block.bytes.begin(), block.bytes.end()),
              text.substr(begin, block.bytes.size()));
    newlines += std::count(block.bytes.begin(), block.bytes.end(), '\n');
  }

  if (store.page_end(reader, 0) == 0) return;
  std::vector<core::Position> begins;
  for (core::Position begin = 0; begin < text.size(); begin += core::kTextSegmentBytes) {
    if (random() % 3 == 0) begins.push_back(begin);
  }
  std::vector<core::TextBlock> segments(begins.size());
  store.read_segments(reader, begins, segments);
  newlines = 0;
  for (std::size_t i = 0; i < begins.size(); ++i) {
    newlines += std::count(&text[i == 0 ? 0 : begins[i - 1]], &text[begins[i]], '\n');
    ASSERT_EQ(segments[i].begin, begins[i]);
    ASSERT_EQ(segments[i].newlines_before, newlines);
    ASSERT_EQ(io::as_text(segments[i].bytes), text.substr(begins[i], core::kTextSegmentBytes));
  }
}

/// A copy of a part in which a few bytes of some pages, or all, are arbitrary.
inline const io::PartFile& scrambled(Bench& bench, const io::PartFile& part,
                                     std::mt19937_64& random) {
  return bench.forge(part, [&](std::uint64_t, io::MutableBytes payload) {
    const std::uint64_t style = random() % 8;
    if (style == 0) std::fill(payload.begin(), payload.end(), random() % 2 == 0 ? 0 : 0xFF);
    if (style == 1) payload[random() % 40] = static_cast<std::uint8_t>(random());
    for (int count = style == 2 ? 300 : style == 3 ? 3 : 0; count > 0; --count) {
      payload[random() % payload.size()] = static_cast<std::uint8_t>(random());
    }
  });
}

/// Reads a forged store. Returns whether it reported damage; if not, it gave what was asked for.
inline bool reports_damage(const core::TextStore& store, io::PageStore& pages, std::uint64_t length,
                           std::mt19937_64& random) {
  io::PageReader reader(pages);
  bool reported = false;
  for (int trial = 0; trial < 6; ++trial) {
    try {
      const core::Position begin = random() % length;
      const core::Position end = std::min(length, begin + random() % (trial == 0 ? 20'000 : 2000));
      core::TextBlock block;
      store.read_block(reader, begin, block);
      EXPECT_TRUE(block.contains(begin) && block.end() <= length);
      EXPECT_EQ(extracted(store, reader, begin, end).size(), end - begin);
      if (store.page_end(reader, begin) == 0) continue;
      const core::Position first = begin - begin % core::kTextSegmentBytes;
      store.read_segments(reader, {&first, 1}, {&block, 1});
      EXPECT_TRUE(block.contains(begin) && block.end() <= length);
    } catch (const DamagedIndex&) {
      reported = true;
    }
  }
  return reported;
}

}  // namespace psidex::test
