#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <random>

#include "core/execute/group_table.hpp"
#include "core/index/selection/condition.hpp"
#include "core/structures/documents/field_columns.hpp"
#include "core/structures/documents/name_pages.hpp"
#include "support/fixtures.hpp"

// The parts of a selection, each alone.

namespace psidex::test {
namespace {

bool meets(std::string_view json, std::string_view condition) {
  std::size_t glob_bytes = 0;
  return core::Condition(condition, glob_bytes).accepts({json, true});
}

TEST(Conditions, CompareNumbersExactlyAndAllElseByBytes) {
  const std::vector<std::pair<const char*, const char*>> met = {
      {"10", "n>9"},
      {"10", " n = 1e1 "},
      {"-0.0", "n=0"},
      {"-2", "n<-1.5"},
      {"0.05", "n<.5"},
      {"1E400", "n>9e399"},
      {"9007199254740993", "n>9007199254740992"},
      {R"("10")", "n>9"},
      {R"("10")", "n<'9'"},
      {R"("1.10")", "n!=1.1"},
      {R"("2025-03-01")", "n>=2025"},
      {R"("\u00e9\ud83d\ude00\n\"\/")", "n=é😀\n\"/"},
      {R"("é")", "n>z"},
      {R"(" a=b ")", R"(n==" a=b ")"},
      {"true", "n=true"},
      {"null", "n=null"},
      {"", "n="},
      {"null", "n="},
      {"", "n!='null'"},
      {"[]", "n!=a"},
      {R"([1,["a]",{"b":[2]}]])", "n=a]"},
      {R"([1,["a]",{"b":[2]}]])", R"(n={"b":[2]})"},
      {R"("https://a.org/x/")", "n~*a.org*/"},
      {R"("de")", "n~{en,de}"},
      {"", "n!~*"}};
  for (const auto& [json, condition] : met) EXPECT_TRUE(meets(json, condition)) << condition;
  const std::vector<std::pair<const char*, const char*>> unmet = {
      {"9007199254740993", "n=9007199254740992"},
      {"", "n<5"},
      {"null", "n>a"},
      {"", "n~*"},
      {R"("a/b")", "n~b"},
      {R"([{"b":2}])", "n=2"}};
  for (const auto& [json, condition] : unmet) EXPECT_FALSE(meets(json, condition)) << condition;
  for (const char* malformed : {"", "n", "=1", "n!", "n<>1", "n=~a", "n=>1", "n~"}) {
    EXPECT_THROW(meets("1", malformed), UsageError) << malformed;
  }
}

TEST(NameCursor, ReadsInAnyOrder) {
  std::mt19937 random(1);
  std::vector<std::string> names;
  while (names.size() < 3000) {
    const std::string& base =
        names.empty() ? "" : names[names.size() - 1 - random() % 2 % names.size()];
    names.push_back(base.substr(0, random() % 40) +
                    std::string(random() % 200 == 0 ? 5000 : random() % 9, 'a' + random() % 3));
  }
  Bench bench;
  const core::NamePages pages(bench.part(core::Role::kProvenance, [&](io::PartWriter& part) {
    core::NamePagesWriter writer(part);
    for (const std::string& name : names) writer.add(name, 0);
    part.set_parameters({writer.finish(), part.pages()});
  }));
  io::PageReader reader(bench.store);
  core::NamePages::Cursor cursor(pages, names.size());
  for (const std::size_t longest_step : {1, 3, 40, 2999, 3000}) {
    for (std::size_t left = names.size(), at = 0; left > 0; --left) {
      ASSERT_EQ(cursor.read(reader, at), names[at]) << at;
      at = (at + (longest_step == 2999 ? 2999 : 1 + random() % longest_step)) % names.size();
    }
  }
}

class ColumnPart : public testing::Test {
 protected:
  static constexpr std::size_t kDocuments = 20'000;

  /// A constant, a field of few values, a unique one, a late one, and one that may be too long.
  ColumnPart() {
    std::mt19937 random(2);
    for (std::size_t number = 0; number < kDocuments; ++number) {
      columns_[0].push_back(fmt::format("file{}", number / 7000));
      columns_[1].emplace_back("1");
      columns_[2].push_back(std::to_string(random() % (1 + number / 500)));
      columns_[3].push_back(fmt::format("\"url{}\"", number));
      columns_[4].push_back(
          number < 15'000 ? "" : '"' + std::string(number % 997 ? 1 : 2000, 'x') + '"');
    }
    part_ = &bench_.part(core::Role::kFields, [&](io::PartWriter& part) {
      core::FieldColumnsWriter writer(part);
      for (std::size_t number = 0; number < kDocuments; ++number) {
        std::string fields;
        for (std::size_t column = 1; column < columns_.size(); ++column) {
          const std::string& value = columns_[column][number];
          if (!value.empty()) fields += fmt::format(", \"k{}\": {}", column, value);
        }
        writer.add(columns_[0][number] + '\0' + '{' + fields.substr(2) + '}');
      }
      writer.finish();
    });
  }

  static std::string_view value_at(core::FieldColumns::Cursor& cursor, io::PageReader& reader,
                                   std::size_t number) {
    if (!cursor.holds(number)) cursor.move_to(reader, number);
    return cursor.value(cursor.code(number));
  }

  std::vector<std::vector<std::string>> columns_{5};
  Bench bench_;
  const io::PartFile* part_;
};

TEST_F(ColumnPart, GivesEachValueBack) {
  const core::FieldColumns columns(*part_, kDocuments);
  for (std::size_t column = 0; column < columns_.size(); ++column) {
    io::PageReader reader(bench_.store);
    core::FieldColumns::Cursor cursor(columns, column);
    for (std::size_t number = 0; number < kDocuments; ++number) {
      const std::string_view value = columns_[column][number];
      ASSERT_EQ(value_at(cursor, reader, number), value.size() > 1000 ? core::kLongValue : value);
    }
    if (column < 2) {
      EXPECT_LE(reader.counts().documents, 2U);
    }
    EXPECT_EQ(columns.keys(reader), (std::vector<std::string_view>{"k1", "k2", "k3", "k4"}));
  }
}

TEST_F(ColumnPart, ReportsDamageThatHasValidChecksums) {
  std::mt19937 random(3);
  int reported = 0;
  for (int round = 0; round < 30; ++round) {
    const io::PartFile& forged = bench_.forge(*part_, [&](std::uint64_t, io::MutableBytes payload) {
      if (random() % 8 == 0) payload[random() % (round % 2 == 0 ? 12 : payload.size())] ^= random();
    });
    try {
      const core::FieldColumns columns(forged, kDocuments);
      io::PageReader reader(bench_.store);
      for (std::size_t column = 0; column <= columns.keys(reader).size(); ++column) {
        core::FieldColumns::Cursor cursor(columns, column);
        for (std::size_t number = 0; number < kDocuments; number += 17) {
          EXPECT_LT(value_at(cursor, reader, number).size(), forged.payload_size());
        }
      }
    } catch (const DamagedIndex&) {
      ++reported;
    }
  }
  EXPECT_GT(reported, 5);
}

TEST(GroupTable, GivesTheSameWhenItSpills) {
  for (const std::size_t memory : {1000, 20'000, 1 << 24}) {
    std::mt19937 random(4);
    Bench bench;
    core::GroupTable table(2, memory, bench.scratch, {});
    std::map<std::string, std::vector<std::uint64_t>> sums;
    for (int left = 3000; left > 0; --left) {
      // Values share prefixes of every length, and some differ only in zero bytes at their end.
      const std::string value = std::string(random() % 3 * 6, '\xe9') +
                                std::to_string(random() % (1 + random() % 400)) +
                                std::string(random() % 3, '\0');
      const std::size_t pattern = random() % 2;
      if (table.is_full()) table.spill();
      table.add(table.row_of(value), pattern, 1 + left % 2);
      sums.try_emplace(value, 2).first->second[pattern] += 1 + left % 2;
    }
    std::vector<std::pair<std::string, std::vector<std::uint64_t>>> expected(sums.begin(),
                                                                             sums.end());
    std::ranges::stable_sort(expected, std::greater(),
                             [](const auto& row) { return row.second[0] + row.second[1]; });
    decltype(expected) found;
    table.drain([&](const Group& group) {
      found.push_back({std::string(group.value), {group.counts.begin(), group.counts.end()}});
      return true;
    });
    EXPECT_EQ(found, expected);
    EXPECT_EQ(bench.scratch.bytes_written() > 0, memory < 1 << 24);
  }
}

TEST(GroupTable, TakesNoSpaceForThePatternsThatAValueLacks) {
  constexpr std::size_t kPatterns = 5000;
  constexpr std::size_t kValues = 50;
  Bench bench;
  core::GroupTable table(kPatterns, 100'000, bench.scratch, {});
  for (std::size_t pattern = 0; pattern < kPatterns; ++pattern) {
    ASSERT_FALSE(table.is_full());
    table.add(table.row_of(std::to_string(pattern % kValues)), pattern, pattern + 1);
  }
  std::size_t value = kValues;
  table.drain([&](const Group& group) {
    EXPECT_EQ(group.value, std::to_string(--value));
    std::vector<std::uint64_t> expected(kPatterns);
    for (std::size_t at = value; at < kPatterns; at += kValues) expected[at] = at + 1;
    EXPECT_TRUE(std::ranges::equal(group.counts, expected));
    return true;
  });
  EXPECT_EQ(value, 0U);
}

}  // namespace
}  // namespace psidex::test
