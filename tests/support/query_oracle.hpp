#pragma once

#include <optional>

#include "support/oracle.hpp"

// The hits of a Query by brute force. It shares only RE2 and guard_case_pairs() with the product,
// and core/match/pcre_test.cpp checks those two against PCRE2.

namespace psidex::test {

/// RE2 run over each line alone. Follows ignore_case, whole_words and whole_lines. None if RE2
/// refuses the expression.
[[nodiscard]] std::optional<std::vector<Hit>> regex_hits(const Documents& documents,
                                                         const std::string& expression,
                                                         const Query& flags);

/// A fixed string tried at every offset. Follows the same flags.
[[nodiscard]] std::vector<Hit> fixed_hits(const Documents& documents, const std::string& pattern,
                                          const Query& flags);

/// What Index::locate_hits gives, in its order.
[[nodiscard]] std::vector<Hit> hits_of(const Index& index, const Query& query,
                                       const QueryOptions& options = {});

/// From a table of all strings of that length.
[[nodiscard]] std::vector<Repeat> repeats_in(const Documents& documents, std::size_t length,
                                             bool keep_first = false);
/// What Index::repeats gives.
[[nodiscard]] std::vector<Repeat> repeats_of(const Index& index, std::size_t length,
                                             bool keep_first = false);

}  // namespace psidex::test
