#include "core/analysis/tokens/cnf_search.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <queue>

#include "core/base/token_code.hpp"
#include "io/machine.hpp"
#include "io/number_sorter.hpp"

// Documents are stored backward, so a match starts where its stored code ends. Here a *start* is
// the distance of that end from the shard's end, which grows along a document's tokens.

namespace psidex::core::tokens {
namespace {

constexpr std::uint64_t kMaxCnfClauses = 64;
constexpr std::uint64_t kMaxCnfTerms = 10'000;
constexpr std::size_t kCnfSortMemory = std::size_t{32} << 20;
/// A frequent clause may be looked for in the text, up to this far around the rarest one's matches.
constexpr std::uint64_t kMaxCnfScanReach = std::uint64_t{1} << 20;
/// Rows are drawn until a live one comes, if at least one in so many is live.
constexpr std::uint64_t kMostRowsPerLiveRow = 64;

/// The place of a start in `document`, or nothing if that is dead.
std::optional<Match> live_place(const LiveShard& shard, const DocumentSpan& document,
                                std::uint64_t start) {
  Match place{shard.first_document() + document.number, 0};
  if (!shard.make_live(place)) return std::nullopt;
  return Match{place.document, (start + document.end - shard.shape().length) / kTokenBytes};
}

/// Takes the ascending starts of all clauses in one document, and tells which candidates match.
/// Holds the starts that are near enough to a candidate to matter.
class StartWindow {
 public:
  StartWindow(std::size_t clauses, std::uint64_t distance, std::function<void(std::uint64_t)> sink)
      : starts_(clauses),
        distance_(distance),
        reach_((clauses - 1) * distance),
        sink_(std::move(sink)) {}

  void add(std::size_t clause, std::uint64_t start) {
    std::deque<std::uint64_t>& candidates = starts_.front();
    while (!candidates.empty() && candidates.front() + reach_ < start) decide_first();
    const std::uint64_t earliest = candidates.empty() ? start : candidates.front();
    std::deque<std::uint64_t>& own = starts_[clause];
    while (!own.empty() && own.front() + reach_ < earliest) own.pop_front();
    own.push_back(start);
  }

  void end_document() {
    while (!starts_.front().empty()) decide_first();
    for (auto& each : starts_) each.clear();
  }

 private:
  void decide_first() {
    std::uint64_t first = starts_.front().front();
    std::uint64_t last = first;
    starts_.front().pop_front();
    for (const auto& starts : std::span(starts_).subspan(1)) {
      const auto past_left = std::ranges::lower_bound(starts, last);
      const auto right = std::ranges::lower_bound(starts, first);
      const bool has_left = past_left != starts.begin() && past_left[-1] + distance_ >= first;
      const bool has_right = right != starts.end() && *right <= last + distance_;
      if (!has_left && !has_right) return;
      if (has_left) first = std::min(first, past_left[-1]);
      if (has_right) last = std::max(last, *right);
    }
    sink_(first);
  }

  /// For each clause. Those of the first are the candidates that are yet to be decided.
  std::vector<std::deque<std::uint64_t>> starts_;
  std::uint64_t distance_;
  std::uint64_t reach_;
  std::function<void(std::uint64_t)> sink_;
};

}  // namespace

CnfSearch::CnfSearch(TokenCounter& counter, const TokenCnf& cnf)
    : collection_(counter.collection()),
      reader_(counter.reader()),
      distance_(std::min(cnf.max_distance, kMaxShardLength) * kTokenBytes) {
  std::uint64_t terms = 0;
  for (const auto& clause : cnf.clauses) terms += clause.size();
  if (cnf.clauses.size() > kMaxCnfClauses || terms > kMaxCnfTerms) {
    throw UsageError(fmt::format("a CNF may have up to {} clauses, and {} sequences in all",
                                 kMaxCnfClauses, kMaxCnfTerms));
  }
  for (const auto& sequences : cnf.clauses) {
    Clause& clause = clauses_.emplace_back();
    for (const std::vector<TokenId>& ids : sequences) {
      clause.terms.push_back({stored_code(ids), counter.find(ids)});
      clause.count += clause.terms.back().found.count;
    }
  }
  std::ranges::stable_sort(clauses_, {}, &Clause::count);
}

void CnfSearch::require_locate() const {
  if (collection_.structures().locate != LocateKind::kNone) return;
  throw UsageError(fmt::format(
      "{} was built with --locate none, so it can neither give documents nor AND clauses",
      collection_.directory().string()));
}

std::uint64_t CnfSearch::count() {
  if (clauses_.size() == 1) return clauses_.front().count;
  require_locate();
  std::uint64_t count = 0;
  for_each_match([&](const Match&) { ++count; });
  return count;
}

std::uint64_t CnfSearch::draw(std::vector<Drawn>& sample, std::uint64_t seed) {
  require_locate();
  std::mt19937_64 random(seed);
  if (clauses_.size() == 1 && draw_rows(sample, random)) return clauses_.front().count;

  // Each entry is a reservoir of one. After n matches, it is next replaced by match ⌊n / u⌋ for a
  // uniform u in (0, 1].
  using Due = std::pair<std::uint64_t, std::size_t>;
  std::priority_queue<Due, std::vector<Due>, std::greater<>> due;
  for (std::size_t entry = 0; entry < sample.size(); ++entry) due.emplace(0, entry);
  std::uint64_t count = 0;
  for_each_match([&](const Match& place) {
    for (; !due.empty() && due.top().first == count; due.pop()) {
      const std::size_t entry = due.top().second;
      sample[entry] = {count, place};
      const double next =
          static_cast<double>(count + 1) / (1 - std::uniform_real_distribution()(random));
      due.emplace(static_cast<std::uint64_t>(std::min(next, 0x1p62)), entry);
    }
    ++count;
  });
  if (count == 0) sample.clear();
  return count;
}

std::vector<CnfSearch::MatchRows> CnfSearch::rows_of(const Clause& clause, std::size_t shard) {
  std::vector<MatchRows> all;
  for (const auto& [code, found] : clause.terms) {
    if (found.rows[shard].empty()) continue;
    if (!code.empty()) {
      all.push_back({shard, found.rows[shard], code.size()});
      continue;
    }
    // The empty sequence has a row for each document and each token.
    const Counter& counter = *collection_.shards()[shard].counter();
    const Row leads = counter.rows_of(reader_, symbol_of(kTokenLeadBit)).begin;
    all.push_back({shard, counter.rows_of(reader_, kSeparator), 0});
    if (leads < found.rows[shard].end) all.push_back({shard, {leads, found.rows[shard].end}, 1});
  }
  return all;
}

bool CnfSearch::draw_rows(std::vector<Drawn>& sample, std::mt19937_64& random) {
  const std::uint64_t live = clauses_.front().count;
  std::vector<MatchRows> ranges;
  std::vector<std::uint64_t> ends = {0};
  for (std::size_t shard = 0; shard < collection_.shards().size(); ++shard) {
    for (const MatchRows& range : rows_of(clauses_.front(), shard)) {
      ends.push_back(ends.back() + ranges.emplace_back(range).rows.size());
    }
  }
  const std::uint64_t stored = ends.back();
  if (live == 0 || live * kMostRowsPerLiveRow < stored) return false;
  for (auto entry = sample.begin(); entry != sample.end();) {
    reader_.check_stop();
    const auto drawn = std::uniform_int_distribution<std::uint64_t>(0, stored - 1)(random);
    const auto end = std::ranges::upper_bound(ends, drawn);
    const MatchRows& range = ranges[static_cast<std::size_t>(end - ends.begin() - 1)];
    const LiveShard& shard = collection_.shards()[range.shard];
    const Position last = shard.shape().length - 1;
    const Position stop =
        std::min(shard.cell(reader_, range.rows.end - (*end - drawn)) + range.bytes, last);
    const std::optional<Match> place =
        live_place(shard, shard.documents().span_at(reader_, stop), last + 1 - stop);
    __extension__ using Wide = unsigned __int128;
    if (place) *entry++ = {static_cast<std::uint64_t>(Wide{drawn} * live / stored), *place};
  }
  return true;
}

void CnfSearch::for_each_match(const PlaceSink& sink) {
  if (clauses_.front().count == 0) return;
  for (std::size_t shard = 0; shard < collection_.shards().size(); ++shard) {
    const auto is_absent = [&](const Clause& clause) { return rows_of(clause, shard).empty(); };
    if (std::ranges::none_of(clauses_, is_absent)) search_shard(shard, sink);
  }
}

void CnfSearch::search_shard(std::size_t number, const PlaceSink& sink) {
  const LiveShard& shard = collection_.shards()[number];
  const std::uint64_t length = shard.shape().length;
  const std::uint64_t reach = (clauses_.size() - 1) * distance_;
  const auto rows_in = [&](const Clause& clause) {
    std::uint64_t rows = 0;
    for (const MatchRows& range : rows_of(clause, number)) rows += range.rows.size();
    return rows;
  };
  // The clauses from this one on are quicker to find in the text around the candidates.
  const double scan_cost =
      static_cast<double>(rows_in(clauses_.front())) * shard.text()->cost(2 * reach);
  std::size_t scanned = 1;
  while (scanned < clauses_.size() &&
         (reach > kMaxCnfScanReach ||
          shard.locator()->cost(rows_in(clauses_[scanned])) <= scan_cost)) {
    ++scanned;
  }
  std::size_t longest = 0;
  for (const Clause& clause : std::span(clauses_).subspan(scanned)) {
    for (const Term& term : clause.terms) longest = std::max(longest, term.code.size());
  }

  io::Scratch scratch(collection_.files(), io::temporary_directory());
  io::NumberSorter sorter(scratch, kCnfSortMemory);
  const auto add = [&](std::size_t clause, Position stop) {
    sorter.push((length - std::min(stop, length - 1)) * kMaxCnfClauses + clause);
  };
  // A start that is found from several candidates is added as often, which does no harm.
  std::string text;
  const auto scan_around = [&](Position stop) {
    const Position first = stop - std::min(stop, reach + longest);
    text.clear();
    read_text(shard, reader_, first, std::min(stop + reach, length), text);
    for (std::size_t clause = scanned; clause < clauses_.size(); ++clause) {
      for (const auto& [code, found] : clauses_[clause].terms) {
        for (std::size_t at = 0; (at = text.find(code, at)) != std::string::npos; ++at) {
          add(clause, first + at + code.size());
        }
      }
    }
  };
  for (std::size_t clause = 0; clause < scanned; ++clause) {
    for (const MatchRows& range : rows_of(clauses_[clause], number)) {
      shard.locator()->list(reader_, range.rows, [&](std::span<const Position> cells) {
        reader_.check_stop();
        for (const Position cell : cells) {
          add(clause, cell + range.bytes);
          if (clause == 0 && longest > 0) scan_around(cell + range.bytes);
        }
        return true;
      });
    }
  }

  DocumentSpan document{.begin = length};
  StartWindow window(clauses_.size(), distance_, [&](std::uint64_t start) {
    if (const std::optional<Match> place = live_place(shard, document, start)) sink(*place);
  });
  sorter.drain([&](std::span<const std::uint64_t> keys) {
    reader_.check_stop();
    for (const std::uint64_t key : keys) {
      const std::uint64_t start = key / kMaxCnfClauses;
      if (length - start < document.begin) {
        window.end_document();
        document = shard.documents().span_at(reader_, length - start);
      }
      window.add(key % kMaxCnfClauses, start);
    }
    return true;
  });
  window.end_document();
}

}  // namespace psidex::core::tokens
