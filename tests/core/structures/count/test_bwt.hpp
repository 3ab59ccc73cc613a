#pragma once

#include <algorithm>

#include "core/structures/count/counter.hpp"
#include "psidex/error.hpp"
#include "support/fixtures.hpp"
#include "support/texts.hpp"

namespace psidex::core::count_test {

/// A BWT with LF and its ranks worked out by counting. Any string with a separator will do.
struct Bwt {
  Bwt(std::vector<Symbol> string, Row primary) : symbols(std::move(string)), primary_row(primary) {
    for (Row row = 0; row < symbols.size(); ++row) rows_with[symbols[row]].push_back(row);
    for (std::size_t symbol = 0; symbol < kSymbols; ++symbol) {
      histogram[symbol] = rows_with[symbol].size();
      first_rows[symbol + 1] = first_rows[symbol] + histogram[symbol];
    }
  }
  explicit Bwt(const test::Oracle& oracle) : Bwt(oracle.bwt, oracle.inverse[0]) {}

  [[nodiscard]] ShardShape shape(DirectoryKind directory = DirectoryKind::kRam) const {
    return {symbols.size(), histogram[kSeparator], primary_row, directory};
  }

  [[nodiscard]] Row map(Symbol symbol, Row row) const {
    const std::vector<Row>& rows = rows_with[symbol];
    return first_rows[symbol] + (std::lower_bound(rows.begin(), rows.end(), row) - rows.begin());
  }

  std::vector<Symbol> symbols;
  Row primary_row;
  Histogram histogram{};
  std::array<Row, kSymbols + 1> first_rows{};
  std::array<std::vector<Row>, kSymbols> rows_with;
};

struct Sample {
  test::Collection collection;
  test::Oracle oracle;
  Bwt bwt;
};

inline const std::vector<Sample>& hard_samples() {
  static const std::vector<Sample> samples = [] {
    std::vector<Sample> made;
    for (const test::Collection& collection : test::hard_collections(5000)) {
      const test::Oracle oracle(collection.documents);
      made.push_back({collection, oracle, Bwt(oracle)});
    }
    return made;
  }();
  return samples;
}

inline void encode(CountKind kind, io::PartWriter& writer, const Bwt& bwt, DirectoryKind directory,
                   unsigned threads = 1, std::uint64_t range_pages = kCountRangePages) {
  const auto read = [&](Row first, std::span<Symbol> out) {
    std::copy_n(&bwt.symbols[first], out.size(), out.begin());
  };
  write_counter(kind, writer, {bwt.shape(directory), bwt.histogram, read}, threads, range_pages);
}

/// Whether `query` reports damage.
template <class Query>
bool finds_damage(const Query& query) {
  try {
    query();
    return false;
  } catch (const DamagedIndex&) {
    return true;
  }
}

}  // namespace psidex::core::count_test
