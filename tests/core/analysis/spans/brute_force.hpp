#pragma once

#include <string>
#include <vector>

#include "psidex/index.hpp"
#include "support/oracle.hpp"

// Spans and next bytes from their definitions.

namespace psidex::test {

/// Documents, of which the first `folded` are in upper case and match a query's capitals.
struct Corpus {
  Documents documents;
  std::size_t folded = 0;
};

/// The reverse complement, in which A pairs with T.
[[nodiscard]] std::string other_strand(std::string_view bases);

/// Without sources. Takes time in proportion to the query's length times the corpus's.
[[nodiscard]] std::vector<Span> brute_spans(const Corpus& corpus, std::string_view query,
                                            bool both_strands);
[[nodiscard]] NextBytes brute_next(const Corpus& corpus, std::string_view pattern, bool backoff);

/// Passages of the documents, from either strand, with changes and noise between them.
[[nodiscard]] std::string patchwork(const Documents& documents, std::size_t length,
                                    std::uint64_t seed);

}  // namespace psidex::test
