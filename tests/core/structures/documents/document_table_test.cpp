#include "core/structures/documents/document_table.hpp"

#include <gtest/gtest.h>

#include <map>
#include <random>

#include "psidex/error.hpp"
#include "support/fixtures.hpp"
#include "support/texts.hpp"

namespace psidex::core {
namespace {

struct Listed {
  std::string name;
  std::uint64_t length;
  std::uint64_t newlines;
};
using Listing = std::vector<Listed>;

ShardShape shape_of(const Listing& listing) {
  ShardShape shape{.documents = listing.size()};
  for (const Listed& document : listing) shape.length += document.length + 1;
  return shape;
}

const io::PartFile& write_table(test::Bench& bench, const Listing& listing,
                                std::uint64_t memory = 16 << 10) {
  return bench.part(core::Role::kDocuments, [&](io::PartWriter& part) {
    DocumentTableWriter writer(part, shape_of(listing), memory);
    for (const auto& [name, length, newlines] : listing) writer.add(name, length, newlines);
    writer.finish();
  });
}

void expect_round_trip(const Listing& listing, std::size_t page_size = io::kMinPageSize) {
  test::Bench bench(page_size);
  const DocumentTable table(write_table(bench, listing), shape_of(listing));
  io::PageReader reader(bench.store);
  std::map<std::string, std::vector<std::uint64_t>> by_name;
  DocumentRecord record;
  std::vector<Position> ends;
  Position begin = 0;
  std::uint64_t newlines = 0;
  for (std::uint64_t number = 0; number < listing.size(); ++number) {
    const Position end = begin + listing[number].length;
    for (const DocumentSpan span :
         {table.span(reader, number), table.span_at(reader, begin), table.span_at(reader, end),
          table.span_at(reader, (begin + end) / 2)}) {
      ASSERT_EQ(std::tuple(span.number, span.begin, span.end), std::tuple(number, begin, end));
    }
    table.record(reader, number, record);
    ASSERT_EQ(record.name, listing[number].name);
    ASSERT_EQ(record.newlines_before, newlines);
    by_name[record.name].push_back(number);
    ends.push_back(end);
    begin = end + 1;
    newlines += listing[number].newlines;
  }
  std::vector<Match> matches(ends.size());
  table.matches_at(reader, ends, 7, matches.data());
  for (std::uint64_t number = 0; number < listing.size(); ++number) {
    ASSERT_EQ(matches[number], (Match{7 + number, listing[number].length}));
  }
  for (const auto& [name, numbers] : by_name) {
    ASSERT_EQ(table.find(reader, name), numbers);
    ASSERT_TRUE(table.find(reader, name + "?absent").empty());
  }
}

/// Paths, repeated and empty names, and names of any bytes, with lengths over many magnitudes.
Listing mixed_listing(std::size_t count, unsigned length_bits) {
  std::mt19937_64 random(count);
  Listing listing;
  for (std::size_t index = 0; index < count; ++index) {
    std::string name = "tree/" + std::to_string(index / 50) + "/file" + std::to_string(index);
    if (random() % 8 == 0) name = test::random_text(random() % 40, 256, index);
    if (random() % 8 == 0) name = "twin";
    const std::uint64_t range = std::uint64_t{1} << random() % length_bits;
    const std::uint64_t length = random() % range;
    listing.push_back({name, length, length / 3});
  }
  return listing;
}

Listing record_listing(std::size_t count) {
  Listing listing;
  for (std::size_t line = 1; line <= count; ++line) {
    listing.push_back({"corpus/part-0001.jsonl#" + std::to_string(line), line * 7919 % 200, 1});
  }
  return listing;
}

TEST(DocumentTable, HoldsAnyNumberOfDocuments) {
  expect_round_trip({{"", 0, 0}});
  for (const std::size_t count : {1, 2, 16, 17, 33, 3000}) {
    for (const unsigned length_bits : {1, 8, 24, 38}) {
      expect_round_trip(mixed_listing(count, length_bits));
    }
  }
  expect_round_trip(mixed_listing(3000, 12), io::kMaxPageSize);
}

TEST(DocumentTable, AnswersBatchesOverLargeTables) {
  constexpr std::uint64_t kDocuments = 700000;
  const ShardShape shape{.length = 3 * kDocuments, .documents = kDocuments};
  test::Bench bench;
  const io::PartFile& part = bench.part(core::Role::kDocuments, [&](io::PartWriter& pages) {
    DocumentTableWriter writer(pages, shape, 8 << 20);
    for (std::uint64_t number = 0; number < kDocuments; ++number) writer.add("", 2, 0);
    writer.finish();
  });
  EXPECT_LT(part.layout().resident_bytes, 3 * kDocuments);

  std::mt19937_64 random(2);
  std::vector<Position> positions(1000);
  for (Position& position : positions) position = random() % shape.length;
  std::vector<Match> matches(positions.size());
  io::PageReader reader(bench.store);
  DocumentTable(part, shape).matches_at(reader, positions, 0, matches.data());
  for (std::size_t index = 0; index < positions.size(); ++index) {
    ASSERT_EQ(matches[index], (Match{positions[index] / 3, positions[index] % 3}));
  }
}

TEST(DocumentTable, HoldsTinyDocumentsBetweenHugeOnes) {
  Listing listing(3000, {"same", 0, 0});
  listing[0].length = listing[1500].length = listing[2999].length = std::uint64_t{1} << 45;
  expect_round_trip(listing);
}

TEST(DocumentTable, HoldsNamesAroundAndAboveAPage) {
  Listing listing;
  for (std::size_t length = 4040; length < 4100; ++length) {
    listing.push_back({std::string(length, 'n'), length, std::uint64_t{1} << 40});
    if (length % 3 == 0) listing.push_back({"nnn", 1, 0});
  }
  for (int index = 0; index < 40; ++index) {
    listing.push_back({index % 8 == 0 ? test::random_text(65536, 256, index) : "short", 5, 1});
  }
  expect_round_trip(listing);
}

TEST(DocumentTable, IsCompactAndReadsFewPages) {
  const Listing listing = record_listing(60000);
  test::Bench bench;
  const io::PartFile& part = write_table(bench, listing, 8 << 20);
  EXPECT_LT(part.data_pages() * part.page_size(), 9 * listing.size());

  const DocumentTable table(part, shape_of(listing));
  for (std::uint64_t number = 0; number < listing.size(); number += 997) {
    io::PageReader reader(bench.store);
    const auto reads = [&] { return reader.counts().documents; };
    EXPECT_EQ(table.span_at(reader, table.span(reader, number).end).number, number);
    EXPECT_EQ(reads(), 0);
    DocumentRecord record;
    table.record(reader, number, record);
    EXPECT_EQ(reads(), 1);
    EXPECT_EQ(table.find(reader, listing[number].name), std::vector{number});
    EXPECT_LE(reads(), 4);
  }
}

TEST(DocumentTable, DoesNotDependOnMemory) {
  const Listing listing = record_listing(20000);
  test::Bench small;
  test::Bench large;
  const auto payloads = [&](test::Bench& bench, std::uint64_t memory) {
    std::string bytes;
    bench.forge(write_table(bench, listing, memory),
                [&](std::uint64_t, io::MutableBytes payload) { bytes += io::as_text(payload); });
    return bytes;
  };
  EXPECT_TRUE(payloads(small, 4 << 10) == payloads(large, 64 << 20));
}

TEST(DocumentTable, SurvivesForgedPages) {
  Listing listing = mixed_listing(600, 10);
  listing[7].name.assign(9000, 'x');
  const ShardShape shape = shape_of(listing);
  test::Bench bench;
  const io::PartFile& part = write_table(bench, listing);
  std::mt19937_64 random(1);
  int refusals = 0;
  for (int round = 0; round < 12; ++round) {
    const DocumentTable table(bench.forge(part,
                                          [&](std::uint64_t, io::MutableBytes payload) {
                                            for (int flip = 1 << round; flip > 0; --flip) {
                                              payload[random() % payload.size()] = random();
                                            }
                                          }),
                              shape);
    io::PageReader reader(bench.store);
    for (std::uint64_t number = 0; number < listing.size(); number += 7) {
      const auto attempt = [&](const std::function<void()>& query) {
        try {
          query();
        } catch (const DamagedIndex&) {
          ++refusals;
        }
      };
      const auto expect_sane = [&](DocumentSpan span) {
        EXPECT_TRUE(span.number < shape.documents && span.begin <= span.end &&
                    span.end < shape.length);
      };
      DocumentRecord record;
      attempt([&] { expect_sane(table.span(reader, number)); });
      attempt([&] { expect_sane(table.span_at(reader, random() % shape.length)); });
      attempt([&] { table.record(reader, number, record); });
      attempt([&] {
        for (const auto found : table.find(reader, "twin")) EXPECT_LT(found, shape.documents);
      });
    }
  }
  EXPECT_GT(refusals, 0);
}

}  // namespace
}  // namespace psidex::core
