#pragma once

#include <optional>

#include "core/index/collection.hpp"
#include "io/buffer.hpp"
#include "io/glob.hpp"

namespace psidex::core {

/// The compiled form of Query::globs.
class NameGlobs {
 public:
  explicit NameGlobs(std::span<const std::string> globs);

  [[nodiscard]] bool empty() const { return wanted_.empty() && unwanted_.empty(); }
  [[nodiscard]] bool selects(const std::string& name) const;

 private:
  struct Rule {
    io::Glob glob;
    bool covers_directories;  ///< Whether it takes everything in a directory that it matches.
  };

  std::vector<Rule> wanted_;
  std::vector<Rule> unwanted_;
};

/// The documents that a query may see. Every hit, scan and listing asks here, before any limit.
/// Thread-safe, but for keep_only().
class DocumentFilter {
 public:
  /// `globs` are Query::globs.
  DocumentFilter(const Collection& collection, std::span<const std::string> globs);

  [[nodiscard]] bool keeps_all() const { return globs_.empty() && !only_; }
  /// Whether finding the kept documents takes reading every name.
  [[nodiscard]] bool needs_names() const { return !keeps_all() && !only_; }
  /// Reads a document's name the first time.
  [[nodiscard]] bool keeps(QueryReader& reader, std::uint64_t document) const;
  /// Removes the hits in other documents.
  void sift(QueryReader& reader, std::vector<Hit>& hits) const;
  /// The first kept document of [first, end), or `end`.
  [[nodiscard]] std::uint64_t next(QueryReader& reader, std::uint64_t first,
                                   std::uint64_t end) const;
  /// Visits the live text that each kept document has in a region, in order, until `visit` returns
  /// false.
  void for_each(QueryReader& reader, const Region& region,
                const std::function<bool(const Hit& range)>& visit) const;

  /// Keeps only these, which ascend, and which it has kept so far.
  void keep_only(std::vector<std::uint64_t> documents) { only_ = std::move(documents); }

 private:
  const Collection& collection_;
  NameGlobs globs_;
  /// For each document: 0 until its name is read, and then 1 plus whether it is kept.
  io::Buffer<std::uint8_t> verdicts_;
  std::optional<std::vector<std::uint64_t>> only_;
};

}  // namespace psidex::core
