#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "core/index/collection.hpp"

namespace psidex::core {

/// The documents that a query may see. Every hit, scan and listing asks here, before any limit.
/// Documents are evaluated when they are first asked about, 64 at a time, and each then takes a bit
/// of memory. Thread-safe, but for keep_only().
class DocumentFilter {
 public:
  /// Keeps the documents that the query's `globs`, `where` and `in` select, and ignores the query's
  /// other members. Reads nothing. Throws a UsageError for a malformed glob or condition. The first
  /// question throws one for a field that was never kept.
  DocumentFilter(const Collection& collection, const Query& query);
  DocumentFilter(DocumentFilter&&) noexcept;
  ~DocumentFilter();

  /// Throws now what the first question would.
  void check_fields(QueryReader& reader) const;

  [[nodiscard]] bool keeps_all() const { return !selection_ && !only_; }
  /// Whether finding the kept documents takes reading every document's name or field.
  [[nodiscard]] bool needs_names() const { return !keeps_all() && !only_; }
  [[nodiscard]] bool keeps(QueryReader& reader, std::uint64_t document) const;
  /// Removes the hits in other documents. The pages that this needs are requested together.
  void sift(QueryReader& reader, std::vector<Hit>& hits) const;
  /// The first kept document of [first, end), or `end`. Reads ahead.
  [[nodiscard]] std::uint64_t next(QueryReader& reader, std::uint64_t first,
                                   std::uint64_t end) const;
  /// Visits the live text that each kept document has in a region, in order, until `visit` returns
  /// false.
  void for_each(QueryReader& reader, const Region& region,
                const std::function<bool(const Hit& range)>& visit) const;

  /// Keeps only these, which ascend, and which it has kept so far.
  void keep_only(std::vector<std::uint64_t> documents) { only_ = std::move(documents); }

 private:
  class Verdicts;

  const Collection& collection_;
  /// Null if the query selects all documents.
  std::unique_ptr<Verdicts> selection_;
  std::optional<std::vector<std::uint64_t>> only_;
};

}  // namespace psidex::core
