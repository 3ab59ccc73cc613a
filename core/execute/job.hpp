#pragma once

#include "core/index/document_filter.hpp"

namespace psidex::core {

/// A Query under way.
struct Job {
  /// Throws a UsageError for options that cannot go together.
  Job(std::shared_ptr<const Collection> on, const Query& asked, const QueryOptions& how);

  /// Whether the patterns go to the matcher in core/sequences.
  [[nodiscard]] bool has_sequences() const {
    return query.mismatches > 0 || query.both_strands || query.iupac;
  }
  /// Whether the text around an occurrence of a fixed string decides if it is a hit.
  [[nodiscard]] bool has_conditions() const {
    return query.whole_words || query.whole_lines || (within_lines && query.mismatches > 0);
  }
  /// Whether the index alone knows the hits.
  [[nodiscard]] bool rows_suffice() const {
    return !query.regex && !has_conditions() && filter.keeps_all();
  }

  std::shared_ptr<const Collection> collection;
  /// With the options' ignore_case.
  Query query;
  QueryOptions options;
  DocumentFilter filter;
  /// No hit may hold a newline.
  bool within_lines = false;
  /// The line of each hit will be read.
  bool reads_lines = false;
  /// One hit of a line is as good as all.
  bool first_only = false;
};

}  // namespace psidex::core
