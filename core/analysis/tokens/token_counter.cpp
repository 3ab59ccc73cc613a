#include "core/analysis/tokens/token_counter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <deque>
#include <map>
#include <unordered_map>

#include "core/base/token_code.hpp"

namespace psidex::core::tokens {
namespace {

/// Most tokens of a new text have a shorter match than this.
constexpr std::size_t kTokensReadAhead = 8;
constexpr std::size_t kStartsReadAhead = 1024;
// The suffixes that follow() remembers: from which length on, and how many.
constexpr std::size_t kShortestRememberedSuffix = 16;
constexpr std::size_t kMostRememberedSuffixes = 1024;

/// Extends an interval by some bytes.
class CodeSearch final : public Search {
 public:
  /// `rows` becomes the result. It and `code` must outlive the search.
  CodeSearch(const SearchSite& site, std::uint64_t length, std::string_view code, RowRange& rows)
      : Search(site), rows_(rows) {
    if (!rows.empty()) scheduler_.add({this, {rows, length}, io::as_bytes(code)});
  }

 private:
  void resume(const SearchStep& step, std::span<const Extension> extensions,
              std::uint64_t length) override {
    rows_ = extensions.empty() ? RowRange{} : extensions.front().rows;
    const io::Bytes rest = step.bytes.first(step.bytes.size() - (length - step.interval.length));
    if (!rows_.empty() && !rest.empty()) scheduler_.add({this, {rows_, length}, rest});
  }

  RowRange& rows_;
};

/// Sums of counts, by all but the last group of an id's bits, and then by that group. A count in
/// dead text is added as its negative, modulo 2^64.
using TokenTally = std::map<TokenId, std::array<std::uint64_t, kTokenLeadBit>>;

/// Extends an interval by every byte, three times over. A step's tag is a 1, followed by the bits
/// of the id so far.
class NextTokenSearch final : public Search {
 public:
  NextTokenSearch(const SearchSite& site, const Interval& from, bool is_dead, TokenTally& tally)
      : Search(site), is_dead_(is_dead), tally_(tally) {
    scheduler_.add(
        {.search = this, .interval = from, .kind = SearchStep::Kind::kAnyByte, .tag = 1});
  }

 private:
  void resume(const SearchStep& step, std::span<const Extension> extensions,
              std::uint64_t length) override {
    constexpr TokenId kTwoGroups = TokenId{1} << 2 * kTokenGroupBits;
    auto* const sums = step.tag >= kTwoGroups ? &tally_[step.tag - kTwoGroups] : nullptr;
    for (const auto [symbol, rows] : extensions) {
      const TokenId group = byte_of(symbol) % kTokenLeadBit;
      if (sums != nullptr) {
        (*sums)[group] += is_dead_ ? -rows.size() : rows.size();
      } else if (step.tag > 1 || is_token_lead(byte_of(symbol))) {
        // The rows of the empty sequence also start within tokens, so a lead must come first.
        scheduler_.add({.search = this,
                        .interval = {rows, length},
                        .kind = step.kind,
                        .tag = step.tag << kTokenGroupBits | group});
      }
    }
  }

  bool is_dead_;
  TokenTally& tally_;
};

}  // namespace

TokenCounter::TokenCounter(const Collection& collection, const QueryOptions& options)
    : collection_(collection),
      reader_(collection.store(), options.reads, options.stop, nullptr, kPagesPinnedBySearch) {
  options.stop.check();
  for (const Shard& shard : collection.shards()) sites_.push_back(&shard);
  for (const LiveShard& shard : collection.shards()) {
    for (const Shard& dead : shard.dead_indexes()) sites_.push_back(&dead);
  }
}

void TokenCounter::require_agreement(bool condition) const {
  if (condition) return;
  throw DamagedIndex(fmt::format("{}: its counts disagree", collection_.directory().string()));
}

template <class CountIn>
std::uint64_t TokenCounter::live_sum(const CountIn& count_in) const {
  std::uint64_t stored = 0;
  std::uint64_t dead = 0;
  for (std::size_t site = 0; site < sites_.size(); ++site) {
    (site < collection_.shards().size() ? stored : dead) += count_in(site);
  }
  require_agreement(dead <= stored);
  return stored - dead;
}

std::deque<StringSearch> TokenCounter::search(std::string_view code, Goal goal) {
  std::deque<StringSearch> searches;
  for (const Shard* shard : sites_) {
    searches.emplace_back(SearchSite{scheduler_, *shard, reader_}, code, false, goal);
  }
  scheduler_.run();
  return searches;
}

std::uint64_t TokenCounter::count(TokenIds ids) {
  if (ids.empty()) {
    return live_sum([&](std::size_t site) {
      const ShardShape& shape = sites_[site]->shape();
      return (shape.length - shape.documents) / kTokenBytes + shape.documents;
    });
  }
  const std::string code = stored_code(ids);
  std::deque<StringSearch> searches = search(code, Goal::kCount);
  return live_sum([&](std::size_t site) { return searches[site].found().size(); });
}

SequenceRows TokenCounter::find(TokenIds ids) {
  SequenceRows found{ids.size()};
  if (ids.empty()) {
    found.count = count(ids);
    for (const Shard* shard : sites_) found.rows.push_back(root_of(*shard).rows);
    return found;
  }
  const std::string code = stored_code(ids);
  for (StringSearch& each : search(code, Goal::kRows)) {
    const std::vector<CandidateRange>& ranges = each.found().ranges;
    found.rows.push_back(ranges.empty() ? RowRange{} : ranges.front().rows);
  }
  found.count = live_sum([&](std::size_t site) { return found.rows[site].size(); });
  return found;
}

// A search grows a sequence only to the right, so each length takes a search of its own. The length
// doubles until it is too long, and is then bisected.
SequenceRows TokenCounter::find_longest_suffix(TokenIds ids) {
  std::size_t found = 0;
  for (std::size_t absent = ids.size() + 1; found + 1 < absent;) {
    const std::size_t length = absent > ids.size()
                                   ? std::min(std::max<std::size_t>(2 * found, 2), ids.size())
                                   : (found + absent) / 2;
    (count(ids.last(length)) > 0 ? found : absent) = length;
  }
  return find(ids.last(found));
}

SequenceRows TokenCounter::extend(const SequenceRows& sequence, TokenId next) {
  const std::string code = stored_code({&next, 1});
  SequenceRows longer{sequence.tokens + 1, 0, sequence.rows};
  std::deque<CodeSearch> searches;
  for (std::size_t site = 0; site < sites_.size(); ++site) {
    searches.emplace_back(SearchSite{scheduler_, *sites_[site], reader_},
                          sequence.tokens * kTokenBytes, code, longer.rows[site]);
  }
  scheduler_.run();
  longer.count = live_sum([&](std::size_t site) { return longer.rows[site].size(); });
  return longer;
}

TokenDistribution TokenCounter::distribution(const SequenceRows& sequence) {
  TokenTally tally;
  std::deque<NextTokenSearch> searches;
  for (std::size_t site = 0; site < sites_.size() && sequence.count > 0; ++site) {
    if (sequence.rows[site].empty()) continue;
    searches.emplace_back(SearchSite{scheduler_, *sites_[site], reader_},
                          Interval{sequence.rows[site], sequence.tokens * kTokenBytes},
                          site >= collection_.shards().size(), tally);
  }
  scheduler_.run();
  TokenDistribution next{sequence.tokens, sequence.count, {}, sequence.count};
  for (const auto& [high, sums] : tally) {
    for (TokenId low = 0; low < sums.size(); ++low) {
      if (sums[low] == 0) continue;
      require_agreement(sums[low] <= next.document_ends);
      next.document_ends -= sums[low];
      next.tokens.push_back({high << kTokenGroupBits | low, sums[low]});
    }
  }
  return next;
}

std::vector<TokenProbability> TokenCounter::follow(TokenIds ids) {
  std::vector<TokenProbability> all;
  all.reserve(ids.size() + 1);
  // In a run that is longer than any in the index, every token backs off to the same long suffix.
  std::unordered_map<std::string_view, SequenceRows> remembered;
  const auto back_off = [&](TokenIds longest) {
    if (longest.size() < kShortestRememberedSuffix) return find_longest_suffix(longest);
    if (remembered.size() == kMostRememberedSuffixes) remembered.clear();
    const auto [known, added] = remembered.try_emplace(io::as_text(io::bytes_of(longest)));
    if (added) known->second = find_longest_suffix(longest);
    return known->second;
  };
  SequenceRows context = find({});
  for (std::size_t at = 0; at < ids.size(); ++at) {
    reader_.check_stop();
    if (at % kStartsReadAhead == 0 && reader_.is_remote()) read_ahead(ids.subspan(at));
    SequenceRows longer = extend(context, ids[at]);
    all.push_back({context.tokens, context.count, longer.count});
    context =
        longer.count > 0 ? std::move(longer) : back_off(ids.first(at + 1).last(context.tokens));
  }
  all.push_back({context.tokens, context.count, 0});
  return all;
}

void TokenCounter::read_ahead(TokenIds ids) {
  struct Probe {
    std::string code;
    RowRange rows;
  };
  std::deque<Probe> probes;
  std::deque<CodeSearch> searches;
  for (std::size_t start = 0; start < std::min(ids.size(), kStartsReadAhead) &&
                              searches.size() < Scheduler::kMaxRoundSteps;
       ++start) {
    const std::string code =
        stored_code(ids.subspan(start, std::min(ids.size() - start, kTokensReadAhead)));
    for (const Shard* shard : sites_) {
      Probe& probe = probes.emplace_back(Probe{code, root_of(*shard).rows});
      searches.emplace_back(SearchSite{scheduler_, *shard, reader_}, 0, probe.code, probe.rows);
    }
  }
  scheduler_.run();
}

}  // namespace psidex::core::tokens
