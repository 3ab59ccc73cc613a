#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cctype>
#include <map>
#include <random>
#include <tuple>

#include "changed_index.hpp"
#include "core/execute/executor.hpp"
#include "support/query_oracle.hpp"
#include "support/texts.hpp"

// --edits against the textbook's dynamic programming, run from every start.

namespace psidex::test {
namespace {

/// A pattern on one strand, as the oracle sees it.
struct Probe {
  Probe(const Query& asked, bool on_reverse)
      : query(asked), bytes(asked.patterns[0]), reverse(on_reverse) {
    if (!reverse) return;
    std::ranges::reverse(bytes);
    for (char& base : bytes) base = "TGCAYRN"[std::string_view("ACGTRYN").find(base)];
  }

  [[nodiscard]] bool agrees(std::size_t index, char byte) const {
    const char wanted = bytes[index];
    if (query.iupac && (wanted == 'R' || wanted == 'Y' || wanted == 'N')) {
      const std::string_view bases = wanted == 'R' ? "AG" : wanted == 'Y' ? "CT" : "ACGT";
      return bases.find(query.ignore_case ? upper(byte) : byte) != bases.npos;
    }
    return query.ignore_case ? upper(wanted) == upper(byte) : wanted == byte;
  }
  static char upper(char byte) { return byte >= 'a' && byte <= 'z' ? byte - 32 : byte; }

  /// What an error costs at a position, and a byte of the text just before that position.
  [[nodiscard]] unsigned error(std::size_t index) const {
    return (reverse ? index : bytes.size() - 1 - index) < query.exact_end ? 99 : 1;
  }
  [[nodiscard]] unsigned gap(std::size_t index) const {
    return (reverse ? index : bytes.size() - index) < std::min(query.exact_end, bytes.size()) ? 99
                                                                                              : 1;
  }

  const Query& query;
  std::string bytes;
  bool reverse;
};

std::vector<Hit> alignments_in(const std::string& text, std::uint64_t document,
                               const Probe& probe) {
  const std::size_t size = probe.bytes.size();
  const auto is_border = [&](std::size_t at) {
    return !probe.query.whole_words || at >= text.size() ||
           (std::isalnum(static_cast<unsigned char>(text[at])) == 0 && text[at] != '_');
  };
  std::vector<Hit> all;
  std::vector<unsigned> cells(size + 1);
  unsigned* const column = cells.data();
  for (std::size_t start = 0; start < text.size(); ++start) {
    column[0] = 0;
    for (std::size_t row = 0; row < size; ++row) column[row + 1] = column[row] + probe.error(row);
    for (std::size_t end = start, least = 0; end < text.size() && least <= probe.query.edits;
         ++end) {
      unsigned diagonal = column[0];
      least = column[0] += probe.gap(0);
      // The rows below lie more than K away from the diagonal, and keep values above K.
      for (std::size_t row = 0; row < size && row <= end - start + probe.query.edits; ++row) {
        const unsigned best =
            std::min({diagonal + (probe.agrees(row, text[end]) ? 0 : probe.error(row)),
                      column[row] + probe.error(row), column[row + 1] + probe.gap(row + 1)});
        diagonal = std::exchange(column[row + 1], best);
        least = std::min<std::size_t>(least, best);
      }
      if (column[size] > probe.query.edits || !is_border(start - 1) || !is_border(end + 1))
        continue;
      all.push_back({{document, start},
                     end + 1 - start,
                     probe.reverse,
                     static_cast<std::uint8_t>(column[size])});
    }
  }
  return all;
}

/// The alignments that share neither their start nor their end with a better one.
std::vector<Hit> hits_with_edits(const Documents& documents, const Query& query) {
  const std::uint64_t size = query.patterns[0].size();
  const auto rank = [&](const Hit& hit) {
    return std::tuple(hit.mismatches, std::max(hit.length, size) - std::min(hit.length, size),
                      hit.length);
  };
  std::vector<Hit> hits;
  for (std::size_t number = 0; number < documents.size(); ++number) {
    for (int reverse = 0; reverse <= (query.both_strands ? 1 : 0); ++reverse) {
      std::vector<Hit> all = alignments_in(documents[number], number, {query, reverse != 0});
      std::ranges::stable_sort(all, {}, rank);
      std::vector<bool> started(documents[number].size());
      std::vector<bool> ended(documents[number].size() + 1);
      for (const Hit& hit : all) {
        if (!started[hit.place.offset] && !ended[hit.place.offset + hit.length])
          hits.push_back(hit);
        started[hit.place.offset] = true;
        ended[hit.place.offset + hit.length] = true;
      }
    }
  }
  std::ranges::sort(hits);
  return hits;
}

/// Follows a CIGAR through the pattern and the text, and returns what it costs. 99 if it is wrong.
unsigned cost_of_cigar(const std::string& cigar, const Probe& probe, std::string_view text) {
  unsigned cost = 0;
  std::size_t row = 0;
  for (std::size_t at = 0, digits = 0; at < cigar.size(); at += digits + 1) {
    for (std::size_t left = std::stoul(cigar.substr(at), &digits); left > 0; --left) {
      const char operation = cigar[at + digits];
      if ((operation != 'I' && text.empty()) || (operation != 'D' && row == probe.bytes.size()))
        return 99;
      if (operation == '=' || operation == 'X') {
        if (probe.agrees(row, text[0]) != (operation == '=')) return 99;
      }
      cost += operation == '=' ? 0 : operation == 'D' ? probe.gap(row) : probe.error(row);
      row += operation == 'D' ? 0 : 1;
      text.remove_prefix(operation == 'I' ? 0 : 1);
    }
  }
  return text.empty() && row == probe.bytes.size() ? cost : 99;
}

class Edits : public OnChangedIndex {
 protected:
  std::string edited(std::string text, unsigned edits, std::string_view alphabet) {
    for (; edits > 0 && text.size() > 1; --edits) {
      // The ends are where filters and windows go wrong.
      const std::size_t places[] = {0, text.size() - 1, random_() % text.size(),
                                    random_() % text.size()};
      const std::size_t kind = random_() % 3;
      text.replace(places[random_() % 4], kind == 0 ? 0 : 1, kind == 1 ? 0 : 1,
                   alphabet[random_() % alphabet.size()]);
    }
    return text;
  }

  std::string bases(std::size_t length) {
    std::string text(length, 'A');
    for (char& base : text) base = "ACGT"[random_() % 4];
    return text;
  }

  /// Compares every method with the oracle, which sees the documents from `shift` on.
  void check(const Query& query, std::uint64_t shift = 0) {
    std::vector<Hit> expected = hits_with_edits(documents_, query);
    SCOPED_TRACE(fmt::format("'{}': {} edits, strands {}, iupac {}, exact end {}, words {}",
                             query.patterns[0], query.edits, query.both_strands, query.iupac,
                             query.exact_end, query.whole_words));
    Reader reader(index());
    for (Hit& hit : expected) {
      const std::string text = documents_[hit.place.document].substr(hit.place.offset, hit.length);
      hit.place.offset += shift;
      if (&hit - expected.data() > 20) continue;
      const std::string cigar = reader.cigar(query, query.patterns[0], hit);
      EXPECT_EQ(cost_of_cigar(cigar, {query, hit.reverse}, text), hit.mismatches) << cigar;
    }
    hits_ += expected.size();
    for (const auto method : {core::SequenceMethod::kPartition, core::SequenceMethod::kScan}) {
      if (shift > 0 && method == core::SequenceMethod::kScan && scans_++ > 1) continue;
      const QueryOptions options{.sorted = true, .likely_hits = random_() % 2 == 0 ? kAll : 1};
      core::QueryContext context(collection_, query, options);
      context.sequence_method = method;
      context.query.explain = [&](const Plan& plan) { lookups_ += plan.scans ? 0 : 1; };
      std::vector<Hit> found;
      core::Executor(context, options).stream(query.patterns, [&](std::size_t, auto hits) {
        found.insert(found.end(), hits.begin(), hits.end());
        return true;
      });
      EXPECT_TRUE(found == expected)
          << static_cast<int>(method) << ": " << found.size() << " for " << expected.size();
    }
    if (shift == 0) {
      EXPECT_EQ(index().count_hits(query).front(), expected.size());
    }
  }

  std::mt19937_64 random_{GetParam().name.size() * 256 + static_cast<unsigned>(GetParam().name[1])};
  std::size_t hits_ = 0;
  std::size_t lookups_ = 0;
  std::size_t scans_ = 0;
};

TEST_P(Edits, AgreeWithDynamicProgrammingInGenomes) {
  const std::string genome = bases(220);
  build({genome + std::string(30, 'A') + periodic_text(40, "ACT"), genome, "", "GA",
         edited(genome, 14, "ACGTNa"), edited(genome.substr(100), 3, "ACGT")},
        500);
  for (int round = 0; round < 30 && !HasFailure(); ++round) {
    const std::size_t lengths[] = {1 + random_() % 8, 10 + random_() % 25, 10 + random_() % 25,
                                   60 + random_() % 90};
    const std::size_t length = lengths[random_() % 4];
    const std::size_t starts[] = {0, genome.size() - length, random_() % 280, random_() % 200};
    Query query{.ignore_case = random_() % 4 == 0,
                .both_strands = random_() % 2 == 0,
                .iupac = random_() % 3 == 0,
                .edits = static_cast<unsigned>(1 + random_() % (round % 3 == 0 ? 6 : 3)),
                .exact_end = random_() % 3 == 0 ? random_() % 8 : 0};
    query.patterns = {edited(documents_[0].substr(starts[random_() % 4], length),
                             random_() % (query.edits + 2), query.iupac ? "ACGTRYN" : "ACGT")};
    if (query.both_strands && round % 2 == 0) query.patterns = {Probe(query, true).bytes};
    check(query);
  }
  EXPECT_GT(hits_, 50U);
  EXPECT_GT(lookups_, 20U);
}

TEST_P(Edits, AgreeWithDynamicProgrammingInAnyText) {
  build({wordy_text(400, 1), wordy_text(400, 1), random_text(150, 256, 2), std::string(40, '\0'),
         "съешь ещё этих булок 敏捷的棕色狐狸 caf\xe9 colour color colors"},
        600);
  for (int round = 0; round < 16 && !HasFailure(); ++round) {
    const std::size_t number = round % documents_.size();
    const std::string& text = documents_[number];
    Query query{.bytes = true,
                .whole_words = round % 8 == 0 || round % 8 == 3,
                .edits = static_cast<unsigned>(1 + random_() % 3)};
    query.patterns = {
        edited(text.substr(random_() % text.size(), 4 + random_() % 20), random_() % 3, text)};
    check(query);
  }
  check({.patterns = {"color"}, .bytes = true, .whole_words = true, .edits = 1});
  EXPECT_GT(hits_, 10U);
}

INSTANTIATE_TEST_SUITE_P(Variants, Edits, testing::ValuesIn(locating_variants()), variant_name);

class EditsInLongTexts : public Edits {};

TEST_P(EditsInLongTexts, AreFoundOnceAtSeams) {
  std::string text;
  while (text.size() < 9000) text += bases(20) + '\n';
  for (const std::size_t seam : grow(text)) {
    // The text has bytes that the pattern lacks, so the pattern seems to start after the seam.
    check({.patterns = {text.substr(seam - 3, 2) + text.substr(seam + 1, 28)}, .edits = 2},
          kFiller);
    for (const std::size_t before : {0, 1, 15}) {
      check({.patterns = {edited(text.substr(seam - before, 30), 2, "ACGT")}, .edits = 2}, kFiller);
    }
  }
  EXPECT_GE(hits_, 8U);
}

TEST_P(EditsInLongTexts, AreFoundAcrossTheRangesOfAScan) {
  std::string text(140'000, '#');
  const std::string pattern = bases(40);
  std::vector<Hit> expected;
  for (const std::size_t start : {0, 8190, 32'750, 65'535, 98'304, 131'070, 139'961}) {
    text.replace(start, 39, pattern.substr(0, 20) + pattern.substr(21));
    expected.push_back({{0, start}, 39, false, 1});
  }
  build({text}, 0);
  core::QueryContext context(collection_, {.edits = 5}, {});
  context.sequence_method = core::SequenceMethod::kScan;
  std::vector<Hit> found;
  core::Executor(context, context.options).stream({&pattern, 1}, [&](std::size_t, auto hits) {
    found.insert(found.end(), hits.begin(), hits.end());
    return true;
  });
  EXPECT_TRUE(found == expected);
  EXPECT_TRUE(hits_of(index(), {.patterns = {pattern}, .edits = 5}, {.sorted = true}) == expected);

  // A pattern that matches everywhere streams, and stops when it is told to.
  int calls = 0;
  const Query everywhere{.patterns = {"####"}, .edits = 3};
  EXPECT_LT(index().locate_hits(everywhere, [&](std::size_t, auto) { return ++calls == 0; }),
            10'000U);
  const std::atomic<bool> cancel = true;
  EXPECT_THROW(std::ignore = index().count_hits(everywhere, {.stop = {&cancel}}), Cancelled);
  EXPECT_THROW(std::ignore = index().count_hits({.patterns = {"A"}, .edits = 7}), UsageError);
  EXPECT_THROW(std::ignore = index().count_hits({.patterns = {"A"}, .mismatches = 1, .edits = 1}),
               UsageError);
}

INSTANTIATE_TEST_SUITE_P(Variants, EditsInLongTexts,
                         testing::Values(variants().front(), variants().back()), variant_name);

}  // namespace
}  // namespace psidex::test
