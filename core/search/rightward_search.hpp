#pragma once

#include "core/search/variant_search.hpp"

namespace psidex::core {

/// Narrows the rows of a class sequence whose selective end is its start, such as 0x[0-9a-f]{16},
/// in a shard whose strings grow leftward.
///
/// It keeps a set of strings such that every variant starts with one. Each stage replaces the most
/// frequent strings by their extensions to the right, each of which takes a whole backward search.
/// So 0x00000000 and its rows drop out once no hexadecimal digit is found to follow it, while the
/// many rare strings stay as they are.
class RightwardSearch final : public Search {
 public:
  /// `classes` must outlive the search, which takes at most `budget` steps.
  RightwardSearch(const SearchSite& site, std::span<const CharClass* const> classes,
                  std::uint64_t budget);

  /// Schedules the next stage, and returns false if none is worth its steps.
  bool advance();

  /// The classes that the longest strings have passed.
  [[nodiscard]] std::span<const CharClass* const> passed() const { return classes_.first(passed_); }
  /// The rows of all strings, ascending and apart. Call it after the last stage.
  [[nodiscard]] std::vector<RowRange> ranges() const;

 private:
  struct Prefix {
    std::string bytes;
    RowRange rows = {};
  };

  void resume(const SearchStep& step, std::span<const Extension> extensions,
              std::uint64_t length) override;

  std::span<const CharClass* const> classes_;
  std::uint64_t budget_;
  std::size_t passed_ = 0;
  /// The variants of the passed classes that the last stage has searched.
  std::vector<Prefix> newest_;
  /// The rows of the strings that were left as they are.
  std::vector<RowRange> settled_;
};

}  // namespace psidex::core
