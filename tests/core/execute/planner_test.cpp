#include <fmt/format.h>
#include <gtest/gtest.h>

#include "support/indexes.hpp"
#include "support/query_oracle.hpp"
#include "support/texts.hpp"

namespace psidex::test {
namespace {

TEST(Planning, ListsOnlyWithinTheSelectedText) {
  for (const char* name : {"fast", "compact"}) {
    const TempDir tree;
    const auto name_of = [](std::size_t file) { return fmt::format("{:02}.{}", file, file % 3); };
    const auto lines = [](std::uint64_t seed) {
      std::string text = "needle";
      for (std::uint64_t line = 0; line < 40; ++line) {
        text += " " + random_text(150, 4, 40 * seed + line, 'w') + "\nneedle";
      }
      return text;
    };
    Documents documents;
    for (std::size_t file = 0; file < 24; ++file) {
      // Only a long file grows in place.
      const std::string start(file == 3 || file == 4 || file == 21 ? 70'000 : 0, '\n');
      tree.write(name_of(file), documents.emplace_back(start + lines(file)));
    }
    MemoryFiles memory;
    const Site site{memory};
    BuildOptions options = variant(name);
    options.shard_size = 220'000;
    site.build({tree.path()}, options);
    for (const std::size_t grown : {3, 4, 21}) {
      tree.write(name_of(grown), documents[grown] += lines(30 + grown) + lines(60 + grown));
    }
    site.update({.merge = false});
    site.remove({.numbers = {23}});
    documents.pop_back();
    for (std::size_t file = 0; file < documents.size(); ++file) {
      if (file % 3 == 1) documents[file].clear();
    }

    std::size_t listings = 0;
    Query query{.patterns = {"needle"}, .globs = {"*.0", "*.2"}};
    query.explain = [&](const Plan& plan) { listings += plan.candidates > 256U ? 1 : 0; };
    for (const bool whole_words : {false, true}) {
      query.whole_words = whole_words;
      const std::vector<Hit> expected = fixed_hits(documents, "needle", query);
      EXPECT_TRUE(hits_of(site.open(), query, {.sorted = true}) == expected) << name;
      EXPECT_EQ(site.open().count_hits(query).front(), expected.size()) << name;
    }
    EXPECT_GE(listings, 2U) << name;
  }
}

TEST(Planning, ScansWhereTheWalksToMarksWouldTakeLonger) {
  std::string words;
  for (std::uint64_t word = 0; word < 3000; ++word) {
    words += random_text(12, 4, word, 'a') + " the ";
  }
  const Documents documents = {words};
  const InputFiles inputs(documents);
  for (const std::string name : {"fast", "compact"}) {
    MemoryFiles memory;
    Site{memory}.build(inputs.paths(), variant(name));
    for (const std::string pattern : {"the", "ab"}) {
      bool scans = false;
      const Query query{.patterns = {pattern},
                        .explain = [&](const Plan& plan) { scans = plan.scans; }};
      std::vector<Hit> hits = hits_of(Site{memory}.open(), query);
      std::ranges::sort(hits);
      EXPECT_TRUE(hits == fixed_hits(documents, pattern, query));
      EXPECT_EQ(scans, name == "compact" && pattern == "ab") << name << " " << pattern;
    }
  }
}

}  // namespace
}  // namespace psidex::test
