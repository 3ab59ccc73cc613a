#include "tools/query/bench_patterns.hpp"

#include <algorithm>
#include <random>
#include <utility>

namespace psidex::cli {
namespace {

/// The places in a document at which a passage can start.
std::uint64_t starts_in(const Document& document, std::uint64_t length) {
  return document.length >= length ? document.length - length + 1 : 0;
}

std::vector<std::string> draw_passages(const Index& index, std::uint64_t length,
                                       std::uint64_t count, std::uint64_t seed) {
  Reader reader(index);
  std::uint64_t starts = 0;
  for (std::uint64_t document = 0; document < index.document_count(); ++document) {
    starts += starts_in(reader.document(document), length);
  }
  if (starts == 0) return {};

  // Each draw is the rank of a start and a place in the result. The draws are read in text order,
  // and the result stays in random order.
  std::mt19937_64 random(seed ^ length << 32);
  std::vector<std::pair<std::uint64_t, std::size_t>> draws(count);
  for (std::size_t i = 0; i < count; ++i) draws[i] = {random() % starts, i};
  std::sort(draws.begin(), draws.end());

  std::vector<std::string> passages(count);
  std::uint64_t document = 0;
  std::uint64_t passed = 0;
  for (const auto& [rank, place] : draws) {
    while (rank - passed >= starts_in(reader.document(document), length)) {
      passed += starts_in(reader.document(document++), length);
    }
    passages[place] = index.extract(document, rank - passed, length);
  }
  return passages;
}

}  // namespace

PatternsByLength draw_patterns(const Index& index, std::span<const std::uint64_t> lengths,
                               std::uint64_t count, std::uint64_t seed) {
  PatternsByLength groups;
  for (const std::uint64_t length : lengths) {
    groups[length] = draw_passages(index, length, count, seed);
  }
  return groups;
}

PatternsByLength group_patterns(Patterns& patterns, std::uint64_t count) {
  PatternsByLength groups;
  for (PatternBatch batch; patterns.next(batch);) {
    for (std::string& pattern : batch.patterns) {
      std::vector<std::string>& group = groups[pattern.size()];
      if (group.size() < count) group.push_back(std::move(pattern));
    }
  }
  return groups;
}

}  // namespace psidex::cli
