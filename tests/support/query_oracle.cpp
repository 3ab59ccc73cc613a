#include "support/query_oracle.hpp"

#include <re2/re2.h>

#include <algorithm>
#include <unordered_map>

#include "core/match/regex/tokens.hpp"

namespace psidex::test {
namespace {

/// For each offset of `text` and for its end, whether no word's character comes before, or after.
struct WordEdges {
  WordEdges(const std::string& text, bool wanted) : in_word(wanted ? text.size() : 0) {
    static const RE2 word(R"([\pL\pM\p{Nd}\p{Nl}\p{Pc}]+)");
    re2::StringPiece found;
    for (std::size_t at = 0;
         wanted && word.Match(text, at, text.size(), RE2::UNANCHORED, &found, 1);) {
      at = found.data() - text.data();
      for (std::size_t left = found.size(); left > 0; --left) in_word[at++] = true;
    }
  }

  [[nodiscard]] bool before(std::size_t at) const { return at == 0 || after(at - 1); }
  [[nodiscard]] bool after(std::size_t at) const { return at >= in_word.size() || !in_word[at]; }

  std::vector<bool> in_word;
};

/// Appends the hits of one line, which starts at `start`.
void add_line_hits(const RE2& re, const std::string& line, const Match& start, const Query& flags,
                   std::vector<Hit>& hits) {
  if (flags.whole_lines) {
    if (RE2::FullMatch(line, re)) hits.push_back({start, line.size()});
    return;
  }
  const WordEdges edges(line, flags.whole_words);
  std::size_t last_end = std::string::npos;
  re2::StringPiece found;
  for (std::size_t at = 0;
       at <= line.size() && re.Match(line, at, line.size(), RE2::UNANCHORED, &found, 1);) {
    const std::size_t begin = found.data() - line.data();
    std::size_t end = begin + found.size();
    at = begin + 1;
    if (!edges.before(begin)) continue;
    if (!edges.after(end)) {
      const auto fits = [&] {
        return edges.after(end) && re.Match(line, begin, end, RE2::ANCHOR_BOTH, nullptr, 0);
      };
      for (end = line.size(); end > begin && !fits();) --end;
      if (!fits()) continue;
    }
    if (end == begin && begin == last_end) continue;
    hits.push_back({{start.document, start.offset + begin}, end - begin});
    last_end = end;
    at = std::max(at, end);
  }
}

}  // namespace

std::optional<std::vector<Hit>> regex_hits(const Documents& documents,
                                           const std::string& expression, const Query& flags) {
  RE2::Options options(RE2::Quiet);
  if (!RE2(expression, options).ok()) return std::nullopt;
  const RE2 re(core::guard_case_pairs((flags.ignore_case ? "(?i)" : "") + expression), options);
  if (!re.ok()) return std::nullopt;
  std::vector<Hit> hits;
  for (std::size_t document = 0; document < documents.size(); ++document) {
    const std::string& text = documents[document];
    for (std::size_t begin = 0, end = 0; begin < text.size(); begin = end + 1) {
      end = std::min(text.find('\n', begin), text.size());
      add_line_hits(re, text.substr(begin, end - begin), {document, begin}, flags, hits);
    }
  }
  return hits;
}

std::vector<Hit> fixed_hits(const Documents& documents, const std::string& pattern,
                            const Query& flags) {
  RE2::Options options;
  options.set_literal(true);
  options.set_case_sensitive(!flags.ignore_case);
  if (std::ranges::none_of(pattern, [](char byte) { return (byte & 0x80) != 0; })) {
    options.set_encoding(RE2::Options::EncodingLatin1);
  }
  const RE2 re(pattern, options);
  std::vector<Hit> hits;
  for (std::size_t document = 0; document < documents.size(); ++document) {
    const std::string& text = documents[document];
    const WordEdges edges(text, flags.whole_words);
    re2::StringPiece found;
    for (std::size_t at = 0; re.Match(text, at, text.size(), RE2::UNANCHORED, &found, 1); ++at) {
      at = found.data() - text.data();
      const std::size_t end = at + found.size();
      const bool is_line =
          (at == 0 || text[at - 1] == '\n') && (end == text.size() || text[end] == '\n');
      if (edges.before(at) && edges.after(end) && (is_line || !flags.whole_lines)) {
        hits.push_back({{document, at}, found.size()});
      }
    }
  }
  return hits;
}

std::vector<Hit> hits_of(const Index& index, const Query& query, const QueryOptions& options) {
  std::vector<Hit> all;
  const auto collect = [&](std::size_t, std::span<const Hit> hits) {
    all.insert(all.end(), hits.begin(), hits.end());
    return true;
  };
  index.locate_hits(query, collect, options);
  return all;
}

std::vector<Repeat> repeats_in(const Documents& documents, std::size_t length, bool keep_first) {
  std::unordered_map<std::string_view, std::size_t> counts;
  const auto for_each_string = [&](const auto& visit) {
    for (std::size_t number = 0; number < documents.size(); ++number) {
      const std::string_view text = documents[number];
      for (std::size_t begin = 0; begin + length <= text.size(); ++begin) {
        visit(Repeat{number, begin, begin + length}, ++counts[text.substr(begin, length)]);
      }
    }
  };
  // After a first round, a string that occurs once is counted twice.
  if (!keep_first) for_each_string([](const Repeat&, std::size_t) {});
  std::vector<Repeat> repeats;
  for_each_string([&](const Repeat& string, std::size_t count) {
    if (count <= (keep_first ? 1U : 2U)) return;
    if (repeats.empty() || repeats.back().document != string.document ||
        repeats.back().end < string.begin) {
      repeats.push_back(string);
    }
    repeats.back().end = string.end;
  });
  return repeats;
}

std::vector<Repeat> repeats_of(const Index& index, std::size_t length, bool keep_first) {
  std::vector<Repeat> repeats;
  const auto collect = [&](const Repeat& repeat) {
    repeats.push_back(repeat);
    return true;
  };
  index.repeats(length, collect, {.keep_first = keep_first});
  return repeats;
}

}  // namespace psidex::test
