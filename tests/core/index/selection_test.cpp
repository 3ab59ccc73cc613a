#include <fmt/ranges.h>
#include <gtest/gtest.h>

#include <cmath>
#include <set>

#include "core/index/collection.hpp"
#include "psidex/document_source.hpp"
#include "support/indexes.hpp"
#include "support/query_oracle.hpp"
#include "support/sign_pages.hpp"
#include "support/texts.hpp"
#include "tests/core/index/record_model.hpp"

namespace psidex::test {
namespace {

using NumberedCounts = std::vector<std::pair<std::uint64_t, std::uint64_t>>;
using ValueCounts = std::vector<std::pair<std::string, std::vector<std::uint64_t>>>;

NumberedCounts documents_found(const Index& index, const Query& query,
                               const QueryOptions& options = {},
                               const std::vector<std::string>& without = {}) {
  NumberedCounts found;
  const auto add = [&](std::uint64_t document, std::uint64_t count) {
    found.emplace_back(document, count);
    return true;
  };
  index.documents_with(query, without, add, options);
  return found;
}

ValueCounts groups_found(const Index& index, const Query& query, const std::string& field) {
  ValueCounts found;
  index.count_by(query, field, [&](const Group& group) {
    found.push_back({std::string(group.value), {group.counts.begin(), group.counts.end()}});
    return true;
  });
  return found;
}

std::vector<std::size_t> offsets_in(const std::string& text, const std::string& pattern) {
  std::vector<std::size_t> all;
  for (std::size_t at = 0; (at = text.find(pattern, at)) != std::string::npos; ++at)
    all.push_back(at);
  return all;
}

/// Records in three files and several shards, and two logs that are whole files.
class SelectedRecords : public testing::TestWithParam<const char*> {
 protected:
  SelectedRecords() {
    for (const char* file : {"data/a.jsonl", "data/more/b.jsonl", "data/more/bc.jsonl"}) {
      append_records(file, 400);
    }
    BuildOptions options = variant(GetParam());
    options.input = {.format = InputFormat::kJsonl, .id_field = "id", .keep_fields = kModelFields};
    options.shard_size = 10'000;
    site_.build({tree_ / "data"}, options);
    append_to_log("logs/app.log", 66'000);
    append_to_log("logs/old.log", 300);
    site_.add({tree_ / "logs"}, {.input = {.format = InputFormat::kText}, .threads = 1});
  }

  void append_records(const std::string& file, std::size_t count) {
    for (; count > 0; --count) {
      const ModelDocument record = random_record(tree_ / file, next_id_++, random_);
      contents_[file] += record.json;
      by_name_[record.name] = record;
    }
    tree_.write(file, contents_[file]);
  }

  void append_to_log(const std::string& file, std::size_t bytes) {
    std::string& text = contents_[file];
    for (const std::size_t end = text.size() + bytes; text.size() < end;) {
      text += random_record("", 0, random_).text + std::string(random_() % 400, '.') + '\n';
    }
    const std::string path = tree_.write(file, text);
    by_name_[path] = {path, path, text};
  }

  /// Lets a log and a file of records grow, renames a log and a file of records, and removes some.
  void change() {
    const ModelCondition unwanted{"year", "=", {"3", 3}};
    const auto removed = std::erase_if(by_name_, [&](const auto& each) {
      return unwanted.holds(each.second) && each.second.file.find("/more/") != std::string::npos;
    });
    EXPECT_EQ(site_.remove({.where = {"year=3.0"}, .in = {tree_ / "data/more"}}).removed_documents,
              removed);
    append_to_log("logs/app.log", 9000);
    append_records("data/a.jsonl", 150);
    const std::string from = tree_ / "data/more/bc.jsonl";
    std::filesystem::rename(from, tree_ / "data/c.jsonl");
    for (auto& [name, document] : by_name_) {
      if (document.file == from) document.file = tree_ / "data/c.jsonl";
    }
    std::filesystem::rename(tree_ / "logs/old.log", tree_ / "logs/new.log");
    by_name_.erase(tree_ / "logs/old.log");
    const std::string renamed = tree_ / "logs/new.log";
    by_name_[renamed] = {renamed, renamed, contents_["logs/old.log"]};
    site_.update({.build = {.threads = 1}, .merge = false});
  }

  /// Leaves the index as format version 2 would have written it.
  void drop_columns() {
    core::Manifest manifest = core::take_snapshot(files_, site_.index).manifest;
    std::size_t dropped = 0;
    for (core::ShardEntry& shard : manifest.shards)
      dropped += shard.parts.erase(core::Role::kFields);
    EXPECT_GT(dropped, 0U);
    files_.write(site_.index / core::kManifestName, io::as_text(core::encode_manifest(manifest)));
  }

  void check_random_queries(int rounds) {
    // With `direct`, every reader asks for its pages ahead.
    const Index index = site_.open({.direct = random_() % 2 == 0});
    std::vector<ModelDocument> documents;
    for (std::uint64_t number = 0; number < index.document_count(); ++number) {
      documents.push_back(by_name_.at(index.document(number).name));
    }
    ASSERT_EQ(documents.size(), by_name_.size());
    if (index.info().locate == LocateKind::kSampled) rounds /= 5;  // Its queries are slow.
    for (; rounds > 0 && !HasFailure(); --rounds) {
      const ModelSelection selection(documents, random_);
      Query query = selection.query;
      SCOPED_TRACE(fmt::format("{} {} {}", query.where, query.in, query.globs));
      Documents texts;
      NumberedCounts listed;
      for (const ModelDocument& document : documents) {
        if (selection.holds(document)) listed.emplace_back(texts.size(), 0);
        texts.push_back(selection.holds(document) ? document.text : "");
      }
      EXPECT_EQ(documents_found(index, query), listed);
      query.patterns = {random_() % 2 ? "xyz e" : "abab cd", random_() % 2 ? "cd Ab" : "e e"};
      check_groups(index, query, documents, texts);
      check_proximity(index, query, texts);
      query.patterns.pop_back();
      query.whole_words = random_() % 3 == 0;
      query.regex = random_() % 3 == 0;
      check_hits(index, query, texts);
    }
  }

  void check_groups(const Index& index, const Query& query,
                    const std::vector<ModelDocument>& documents, const Documents& texts) {
    const std::size_t choice = random_() % (kModelFields.size() + 2);
    const std::string field =
        choice < 2 ? (choice == 0 ? "@name" : "@file") : kModelFields[choice - 2];
    std::map<std::string, std::vector<std::uint64_t>> sums;
    for (std::size_t pattern = 0; pattern < 2; ++pattern) {
      for (const Match& match : scan(texts, query.patterns[pattern])) {
        std::set<std::string> values;
        for (const ModelElement& each : documents[match.document].elements(field))
          values.insert(each.text);
        if (values.empty()) values = {""};
        for (const std::string& value : values) ++sums.try_emplace(value, 2).first->second[pattern];
      }
    }
    ValueCounts expected(sums.begin(), sums.end());
    std::ranges::stable_sort(expected, std::greater(),
                             [](const auto& row) { return row.second[0] + row.second[1]; });
    EXPECT_EQ(groups_found(index, query, field), expected) << field;
  }

  void check_proximity(const Index& index, Query query, const Documents& texts) {
    query.patterns.emplace_back("ab ab");
    query.within = random_() % 4 == 0 ? kAll : random_() % 30;
    const std::vector<std::string> without(random_() % 2, "xyz xyz xyz");
    NumberedCounts expected;
    for (std::uint64_t number = 0; number < texts.size(); ++number) {
      std::vector<std::vector<std::size_t>> offsets;
      std::vector<std::size_t> all;
      for (const std::string& pattern : query.patterns) {
        offsets.push_back(offsets_in(texts[number], pattern));
        all.insert(all.end(), offsets.back().begin(), offsets.back().end());
      }
      const auto starts_window = [&](std::size_t start) {
        return std::ranges::all_of(offsets, [&](const auto& own) {
          return std::ranges::any_of(
              own, [&](auto at) { return at >= start && at - start <= query.within; });
        });
      };
      const bool is_unwanted = !without.empty() && !offsets_in(texts[number], without[0]).empty();
      if (!is_unwanted && std::ranges::any_of(all, starts_window))
        expected.emplace_back(number, all.size());
    }
    EXPECT_EQ(documents_found(index, query, {}, without), expected) << query.within;
    const NumberedCounts drawn = documents_found(index, query, {.sample = 2}, without);
    EXPECT_EQ(drawn.size(), std::min<std::size_t>(expected.size(), 2));
    EXPECT_TRUE(std::ranges::includes(expected, drawn));
  }

  void check_hits(const Index& index, const Query& query, const Documents& texts) {
    const std::vector<Hit> expected = fixed_hits(texts, query.patterns[0], query);
    EXPECT_EQ(hits_of(index, query, {.sorted = true}), expected);
    EXPECT_EQ(index.count_hits(query).at(0), expected.size());
    std::uint64_t hits = 0;
    index.grep(query, [&](const GrepLine& line) {
      hits += line.hits.size();
      return true;
    });
    EXPECT_EQ(hits, expected.size());
    const QueryOptions options{.sample = 1 + random_() % 5, .seed = random_()};
    const std::vector<Hit> drawn = hits_of(index, query, options);
    EXPECT_EQ(drawn.size(), std::min<std::size_t>(expected.size(), options.sample));
    EXPECT_TRUE(std::ranges::includes(expected, drawn));
    EXPECT_EQ(hits_of(index, query, options), drawn);
  }

  std::mt19937 random_{static_cast<unsigned>(GetParam()[0])};
  std::size_t next_id_ = 0;
  std::map<std::string, std::string> contents_;
  std::map<std::string, ModelDocument> by_name_;
  TempDir tree_;
  MemoryFiles files_;
  Site site_{files_};
};

TEST_P(SelectedRecords, AgreeWithAPlainScanThroughChanges) {
  check_random_queries(10);
  change();
  ASSERT_TRUE(core::Collection(files_, site_.index, {}).map().has_seams());
  check_random_queries(25);
  site_.merge({.threads = 1});
  check_random_queries(10);
  drop_columns();
  check_random_queries(10);
}

INSTANTIATE_TEST_SUITE_P(Profiles, SelectedRecords,
                         testing::Values("fast", "small", "balanced", "compact"));

/// An index of documents whose texts and fields are made from their numbers.
class SuppliedRecords : public testing::Test {
 protected:
  Index make(std::size_t count, const std::function<std::string(std::size_t)>& text,
             const std::function<std::string(std::size_t)>& fields, std::uint64_t shard_size = 0) {
    BuildOptions options = variant("fast");
    options.input = {};
    options.shard_size = shard_size;
    const auto write = [&](DocumentWriter& writer) {
      for (std::size_t number = 0; number < count; ++number) {
        writer.write(std::to_string(number), text(number), {"file", fields(number)});
      }
    };
    build_from(path_, write, options);
    return Index(path_, {.cache_bytes = 0});
  }

  TempDir directory_;
  io::Path path_ = directory_ / "index";
};

TEST_F(SuppliedRecords, AScanPassesOverGapsAndIsAvoidedWhereDocumentsAreTiny) {
  // The gaps between selected documents are of none to 99 others, and of a few bytes to 2 KB.
  const auto is_kept = [](std::size_t n) { return n % (n / 50 + 1) == 0; };
  const Index index = make(
      5000, [](std::size_t n) { return std::string(n % 997 == 1 ? 2000 : 0, ' ') + "ab"; },
      [&](std::size_t n) { return fmt::format(R"({{"kept": {}}})", is_kept(n)); });
  NumberedCounts expected;
  for (std::size_t n = 0; n < 5000; ++n) {
    if (is_kept(n)) expected.emplace_back(n, 1);
  }
  bool scans = false;
  Query query{.explain = [&](const Plan& plan) { scans = plan.scans; }, .where = {"kept=true"}};
  for (const bool regex : {true, false}) {
    query.regex = regex;
    query.patterns = {regex ? "[^ ]+" : "ab"};
    EXPECT_EQ(documents_found(index, query), expected);
    EXPECT_EQ(scans, regex);
  }
}

TEST_F(SuppliedRecords, ProximityHoldsWhereTheWindowsSpill) {
  // Each of the 15,000 a is a window of its own, and only the last documents have a b near one.
  const Index index = make(
      30,
      [](std::size_t n) {
        std::string text;
        for (int left = 500; left > 0; --left) text += "a..";
        return text + std::string(n >= 28 ? "a" : "") + std::string(600, 'b');
      },
      [](std::size_t) { return "{}"; });
  EXPECT_EQ(documents_found(index, {.patterns = {"a", "b"}, .within = 1}),
            (NumberedCounts{{28, 1101}, {29, 1101}}));
}

TEST_F(SuppliedRecords, FoldersAreTheSameWhicheverHasMostHits) {
  const auto write = [&](DocumentWriter& writer) {
    writer.write("./x/1", "aaa b");
    writer.write("./y/2", "aa bb");
    writer.write("../z/3", "a bbb");
  };
  build_from(path_, write, {.threads = 1});
  EXPECT_EQ(groups_found(Index(path_), {.patterns = {"a"}}, "@folder"),
            (ValueCounts{{"./x/", {3}}, {"./y/", {2}}, {"../", {1}}}));
  EXPECT_EQ(groups_found(Index(path_), {.patterns = {"b"}}, "@folder"),
            (ValueCounts{{"../", {3}}, {"./y/", {2}}, {"./x/", {1}}}));
}

TEST_F(SuppliedRecords, AFilterReadsOneColumnWhichIsCountedAndVerified) {
  const Index index = make(
      5000, [](std::size_t) { return "a"; },
      [](std::size_t n) { return fmt::format(R"({{"odd": {}, "pad": "{:*<99}"}})", n % 2, n); });
  ReadCounts reads;
  EXPECT_EQ(documents_found(index, {.where = {"odd=1"}}, {.reads = &reads}).size(), 2500U);
  EXPECT_EQ(reads.documents, 1U);
  EXPECT_EQ(index.verify({.deep = true}).faults, 0U);
  EXPECT_THROW(static_cast<void>(index.count_hits({.patterns = {"absent"}, .where = {"od=1"}})),
               UsageError);
  EXPECT_THROW(groups_found(index, {.patterns = {"absent"}}, "od"), UsageError);

  const std::vector<std::uint64_t> numbers = {4999, 0, 17, 0};
  const std::vector<Provenance> all = index.provenances(numbers);
  for (std::size_t at = 0; at < numbers.size(); ++at) {
    EXPECT_EQ(all.at(at).fields, index.provenance(numbers[at]).fields);
  }
  EXPECT_THROW(static_cast<void>(index.provenances(std::vector<std::uint64_t>{1, 5000})),
               UsageError);

  // This flips the codes of eight documents in the second column.
  const std::string part = "index/shard-000000.fields";
  std::string content = read_file(directory_ / part);
  content[io::kMinPageSize + 100] ^= static_cast<char>(0xFF);
  directory_.write(part, content);
  EXPECT_EQ(Index(path_).verify().faults, 1U);
  EXPECT_THROW(documents_found(Index(path_), {.where = {"odd=1"}}), DamagedIndex);
  const std::uint64_t id = core::take_snapshot(io::system_files(), path_).manifest.shards[0].id;
  sign_pages(content, core::part_identity(id, core::Role::kFields), io::kMinPageSize);
  directory_.write(part, content);
  EXPECT_EQ(Index(path_).verify().faults, 0U);
  EXPECT_EQ(Index(path_).verify({.deep = true}).faults, 1U);
}

TEST_F(SuppliedRecords, FieldsBeyondTheLastColumnAreReadFromTheRecords) {
  const Index index = make(
      2000, [](std::size_t) { return "a"; },
      [](std::size_t n) { return fmt::format(R"({{"k{0}": 0, "k{0}": {1}}})", n % 100, n); });
  for (const std::uint64_t key : {0, 50, 99}) {
    EXPECT_EQ(documents_found(index, {.where = {fmt::format("k{}>=1900", key)}}),
              (NumberedCounts{{1900 + key, 0}}));
  }
  EXPECT_THROW(documents_found(index, {.where = {"k100=1"}}), UsageError);
  EXPECT_EQ(index.verify({.deep = true}).faults, 0U);
}

TEST_F(SuppliedRecords, ASampleIsUniformOverShardsAndLiveMatches) {
  // The shards have unequal numbers of matches, and the digits after them make unequal rows.
  std::mt19937 random(5);
  Documents texts(40);
  for (std::size_t number = 0; number < texts.size(); ++number) {
    for (std::size_t left = 100 + 50 * number; left > 0; --left) {
      texts[number] += fmt::format("a{}{}", random() % 4, random() % 2 ? " " : "");
    }
  }
  make(
      texts.size(), [&](std::size_t n) { return texts[n]; },
      [](std::size_t n) { return fmt::format(R"({{"third": {}}})", n % 3); }, 45'000);
  remove(path_, {.numbers = {30, 31, 39}}, {.threads = 1});
  for (const int number : {39, 31, 30}) texts.erase(texts.begin() + number);
  const Index index(path_);
  ASSERT_GE(index.info().shards, 3U);
  const auto cell_of = [&](const Hit& hit) {
    return hit.place.document / 10 * 4 + texts[hit.place.document][hit.place.offset + 1] % 4;
  };
  for (const Query& query :
       {Query{.patterns = {"a"}}, Query{.patterns = {"a"}, .where = {"third!=1"}},
        Query{.patterns = {"a1"}, .whole_words = true}}) {
    const std::vector<Hit> all = hits_of(index, query, {.sorted = true});
    std::map<std::uint64_t, double> expected;
    std::map<std::uint64_t, double> seen;
    constexpr std::uint64_t kSeeds = 150;
    constexpr std::uint64_t kSize = 5;
    for (const Hit& hit : all)
      expected[cell_of(hit)] += 1.0 * kSeeds * kSize / static_cast<double>(all.size());
    for (std::uint64_t seed = 0; seed < kSeeds; ++seed) {
      const std::vector<Hit> drawn = hits_of(index, query, {.sample = kSize, .seed = seed});
      ASSERT_EQ(std::set(drawn.begin(), drawn.end()).size(), kSize);
      for (const Hit& hit : drawn) {
        ASSERT_TRUE(std::ranges::binary_search(all, hit));
        ++seen[cell_of(hit)];
      }
    }
    double chi_square = 0;
    for (const auto& [cell, count] : expected)
      chi_square += std::pow(seen[cell] - count, 2) / count;
    // With 15 degrees of freedom or fewer, chance passes this once in 10,000 times.
    EXPECT_LT(chi_square, 45);
  }

  const auto pages_read = [&](const QueryOptions& options) {
    const Index fresh(path_, {.cache_bytes = 0});
    EXPECT_FALSE(hits_of(fresh, {.patterns = {"a"}}, options).empty());
    return fresh.total_reads().locate;
  };
  EXPECT_LT(2 * pages_read({.sample = 1, .seed = 1}), pages_read({}));
}

TEST_F(SuppliedRecords, ASeedDrawsTheSameWhateverIsCached) {
  // A search may compare the rare variant with the text, or follow it through the index.
  const std::string rare = "gattacagctagctaggatccatgcaagttcgatcgtacgtt";
  const std::string frequent = "GATTACAGCTAGCTAGGATCCATGCAAGTTCGATCGTACGTT";
  const Index cold = make(
      1500,
      [&](std::size_t n) { return random_text(20, 8, n, 'h') + (n % 500 == 7 ? rare : frequent); },
      [](std::size_t) { return "{}"; });
  const Index warm(path_);
  for (std::size_t length = 10; length < rare.size(); length += 6) {
    for (const bool iupac : {false, true}) {
      const Query query{.patterns = {rare.substr(0, length)}, .ignore_case = true, .iupac = iupac};
      ASSERT_EQ(hits_of(warm, query).size(), 1500U);
      static_cast<void>(warm.suffix_ranges(query.patterns[0], {.ignore_case = true}));
      const QueryOptions options{.sample = 3, .seed = 1};
      EXPECT_EQ(hits_of(warm, query, options), hits_of(cold, query, options)) << length;
    }
  }
}

TEST_F(SuppliedRecords, PlansKeepTheNumbersOfPatternsThatAreSearchedOneByOne) {
  const Index index = make(
      1000, [](std::size_t n) { return n == 0 ? "ab rare" : "ab"; },
      [](std::size_t) { return "{}"; });
  std::vector<std::size_t> told;
  const Query query{.patterns = {"ab", "rare"},
                    .explain = [&](const Plan& plan) { told.push_back(plan.pattern); }};
  EXPECT_EQ(documents_found(index, query, {}, {"absent"}), (NumberedCounts{{0, 2}}));
  EXPECT_EQ(std::exchange(told, {}), (std::vector<std::size_t>{1, 0, 2}));
  EXPECT_EQ(hits_of(index, query, {.sample = 1}).size(), 2U);
  EXPECT_EQ(told, (std::vector<std::size_t>{0, 1}));
}

}  // namespace
}  // namespace psidex::test
