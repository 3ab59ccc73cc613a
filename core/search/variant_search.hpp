#pragma once

#include <string>

#include "core/search/scheduler.hpp"

namespace psidex::core {

/// The characters or bytes that may stand in one place of a pattern, ascending.
using CharClass = std::vector<std::string>;

/// A class for each place, such as [Kk][Bb][0-9]. A string that takes one member of each class is
/// a *variant*. The classes belong to byte_class() or to a Characters object.
using ClassSequence = std::vector<const CharClass*>;

/// The class of one byte, or with `either_case` that of both cases of an ASCII letter.
[[nodiscard]] const CharClass* byte_class(std::uint8_t byte, bool either_case = false);

/// A newline or a document's end. It may only be the last class of a sequence, and only in a shard
/// whose strings grow leftward.
[[nodiscard]] const CharClass* line_end_class();

/// The length of the variant that `text` starts with, or 0.
[[nodiscard]] std::size_t variant_length(const ClassSequence& sequence, std::string_view text);

/// Finds the intervals of the variants of a class sequence, a class at a time, from the end at
/// which the shard's strings grow.
class VariantSearch : public Search {
 public:
  /// `classes` are in text order, and must outlive the search. Variants that lie `within_line` take
  /// a newline from no class but line_end_class().
  VariantSearch(const SearchSite& site, std::span<const CharClass* const> classes,
                bool within_line = false)
      : Search(site),
        classes_(classes),
        within_line_(within_line),
        intervals_{root_of(site.shard)} {}

  /// Schedules the next class, and then each one after it for as long as wants() agrees.
  void advance();

  /// The classes that are passed, and the intervals and the rows of their variants. These are valid
  /// while no step is pending.
  [[nodiscard]] std::span<const CharClass* const> passed() const;
  [[nodiscard]] const std::vector<Interval>& intervals() const { return intervals_; }
  [[nodiscard]] std::uint64_t rows() const { return rows_; }

 protected:
  /// Called after each class, with the next class or null. Returns whether to go on.
  virtual bool wants(const CharClass* next) { return next != nullptr; }

 private:
  void resume(const SearchStep& step, std::span<const Extension> extensions,
              std::uint64_t length) override;

  std::span<const CharClass* const> classes_;
  bool within_line_;
  std::size_t passed_ = 0;
  std::vector<Interval> intervals_;
  std::uint64_t rows_ = shard_.shape().length;
  std::uint64_t rows_before_ = 0;
  std::size_t pending_ = 0;
};

}  // namespace psidex::core
