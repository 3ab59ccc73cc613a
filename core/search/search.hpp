#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "core/index/collection.hpp"
#include "core/search/backward_steps.hpp"
#include "core/search/occurrences.hpp"
#include "core/search/trie_search.hpp"

namespace psidex::core {

/// The search for one pattern in one shard, cut into steps that each wait for the disk at most
/// once, so that many searches can take turns. Call request() and advance() until done().
///
/// It is backward search, started from the q-gram table. Once few rows and much of the pattern are
/// left, it locates the rows and compares the rest with the text. Ignoring case, it follows each
/// spelling that occurs. Where the shard has tries, they take every pattern of one spelling that
/// would need more than one step.
class Search {
 public:
  /// The shard, the reader and the pattern's bytes must outlive this.
  Search(const Shard& shard, QueryReader& reader, std::string_view pattern, bool ignore_case,
         Goal goal);

  [[nodiscard]] bool done() const {
    return started_ && !blind_ && open_.empty() && unsure_.empty();
  }
  /// Starts the reads that the next advance() needs.
  void request();
  void advance();

  /// If the next advance() is one extension, the caller may do that in its place, together with
  /// those of other searches, and then give the result to extended().
  [[nodiscard]] std::optional<PendingExtension> next_extension() const {
    if (blind_ || !unsure_.empty() || open_.empty() || open_.back().locate) return std::nullopt;
    const std::size_t index = open_.back().left - 1;
    if (pattern_.has_two_cases(index)) return std::nullopt;
    return PendingExtension{shard_.counter(), &reader_, symbol_of(pattern_.bytes()[index]),
                            open_.back().rows};
  }
  void extended(RowRange rows);

  [[nodiscard]] Occurrences& found() { return found_; }

 private:
  struct Branch : Spelled {
    /// The steps since the rows last halved.
    std::size_t stalled;
    /// Whether the rows are to be located rather than extended.
    bool locate;
  };

  void start();
  void descend();
  void extend(const Branch& branch);
  void go_on(const Branch& from, RowRange rows);
  void locate(const Branch& branch);
  void compare();
  void follow(RowRange rows, std::size_t left, std::size_t stalled);
  [[nodiscard]] bool comparing_is_cheaper(RowRange rows, std::size_t left, std::size_t stalled);

  const Shard& shard_;
  QueryReader& reader_;
  Pattern pattern_;
  Goal goal_;
  bool started_ = false;
  std::optional<TrieSearch> blind_;
  std::vector<Branch> open_;
  /// Where the pattern starts if its first unsure_bytes_ stand there too.
  std::vector<Position> unsure_;
  std::size_t unsure_bytes_ = 0;
  Occurrences found_;
};

}  // namespace psidex::core
