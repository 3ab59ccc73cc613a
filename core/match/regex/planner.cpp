#include "core/match/regex/planner.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <deque>

#include "core/base/unicode.hpp"
#include "core/execute/stretches.hpp"
#include "core/search/occurrences.hpp"

// A step extends one range of rows by one byte, and takes about as long as judging one candidate.
// So a walk over a motif ends where it would cost more steps than it could spare candidates. All
// walks start with a small allowance, which grows while the best plan is still dearer.

namespace psidex::core {
namespace {

constexpr std::uint64_t kFirstAllowance = 256;
constexpr std::uint64_t kAllowanceGrowth = 8;
constexpr std::uint64_t kLeastPlanSteps = 4096;
constexpr std::uint64_t kMostPlanSteps = std::uint64_t{1} << 18;
constexpr std::uint64_t kTextBytesPerPlanStep = 24576;
constexpr std::uint64_t kPlanStepsPerPlace = 16;
/// A choice with more members multiplies the ranges faster than it thins them.
constexpr std::size_t kNarrowChoice = 4;
/// The steps that one binary search is worth.
constexpr std::uint64_t kStepsPerBinarySearch = 16;
/// In a large shard each range loads pages of rules of its own, which takes as long as this many
/// candidates. In the kernel tree, the 24 ranges of [A-Z]_RESUME load 445 more than _RESUME's one.
constexpr std::uint64_t kMostRowsPerRange = 32;
constexpr std::uint64_t kTextBytesPerRowOfRange = std::uint64_t{32} << 20;
constexpr std::uint64_t kFewestRowsAtOnce = 128;
constexpr std::uint64_t kMostRowsAtOnce = 32768;
constexpr std::size_t kSharesPerThread = 8;
constexpr unsigned kMaxLocatingThreads = 8;

std::uint64_t places_in(const Requirement& requirement) {
  std::uint64_t places = requirement.motif.size();
  for (const Requirement& part : requirement.parts) places += places_in(part);
  return places;
}

class Planner {
 public:
  Planner(const Shard& shard, QueryReader& reader)
      : shard_(shard),
        reader_(reader),
        leftward_(Spellings::grow_leftward(shard)),
        weight_(leftward_ ? 1 : kStepsPerBinarySearch),
        rows_per_range_(
            shard.lcsa_pages() == nullptr
                ? 0
                : std::min(shard.shape().length / kTextBytesPerRowOfRange, kMostRowsPerRange)) {}

  std::optional<Lookups> plan(const Requirement& requirement) {
    budget_ =
        weight_ * kPlanStepsPerPlace * places_in(requirement) +
        std::clamp(shard_.shape().length / kTextBytesPerPlanStep, kLeastPlanSteps, kMostPlanSteps);
    std::optional<Lookups> best;
    for (allowance_ = kFirstAllowance;; allowance_ *= kAllowanceGrowth) {
      cut_short_ = false;
      walked_.clear();
      keep_better(best, meet(requirement));
      if (!cut_short_ || allowance_ > budget_ || (best && best->rows < 2 * allowance_)) return best;
    }
  }

 private:
  [[nodiscard]] std::uint64_t cost(const Lookups& lookups) const {
    return lookups.rows + rows_per_range_ * lookups.ranges.size();
  }

  void keep_better(std::optional<Lookups>& best, std::optional<Lookups> other) const {
    if (other && (!best || cost(*other) < cost(*best))) best = std::move(other);
  }

  std::optional<Lookups> meet(const Requirement& requirement) {
    if (requirement.kind == Requirement::Kind::kAnyOf) return meet_one(requirement.parts);
    if (requirement.kind == Requirement::Kind::kMotif) {
      const auto [entry, added] = walked_.try_emplace(requirement.motif);
      if (added) entry->second = rarest_part(requirement.motif);
      return entry->second;
    }
    std::optional<Lookups> best;
    for (const Requirement& part : requirement.parts) {
      if (!best || best->rows > 0) keep_better(best, meet(part));
    }
    return best;
  }

  std::optional<Lookups> meet_one(const std::vector<Requirement>& parts) {
    Lookups all;
    std::vector<RowRange> ranges;
    for (const Requirement& part : parts) {
      const std::optional<Lookups> one = meet(part);
      // Paying for the copies bounds memory.
      if (!one || !pay(one->ranges.size() / kPlanStepsPerPlace)) return std::nullopt;
      ranges.insert(ranges.end(), one->ranges.begin(), one->ranges.end());
      all.motifs.insert(all.motifs.end(), one->motifs.begin(), one->motifs.end());
    }
    std::ranges::sort(ranges, {}, &RowRange::begin);
    for (RowRange rows : ranges) {
      if (!all.ranges.empty()) rows.begin = std::max(rows.begin, all.ranges.back().end);
      if (rows.begin >= rows.end) continue;
      all.ranges.push_back(rows);
      all.rows += rows.size();
    }
    return all;
  }

  /// A walk starts at the motif's far end, or just before any wide choice.
  std::optional<Lookups> rarest_part(Motif motif) {
    if (leftward_) std::ranges::reverse(motif);
    std::optional<Lookups> best;
    for (std::size_t first = motif.size(); first-- > 0 && (!best || best->rows > 0);) {
      if (first > 0 && motif[first - 1]->size() <= kNarrowChoice) continue;
      keep_better(best, walk(std::span(motif).subspan(first)));
    }
    return best;
  }

  /// `choices` are in the order in which spellings grow.
  std::optional<Lookups> walk(std::span<const Choice* const> choices) {
    Spellings spellings(shard_, reader_);
    Motif walked;
    std::optional<Lookups> best;
    std::uint64_t spent = 0;
    for (const Choice* choice : choices) {
      const std::uint64_t bytes = choice->empty() ? 0 : choice->size() * choice->back().size();
      const std::uint64_t steps =
          weight_ * spellings.found().size() * std::min(bytes, 2 * choice->size());
      if (!walked.empty() && steps >= 4 * spellings.rows()) break;
      spent += steps;
      cut_short_ = cut_short_ || spent > allowance_;
      if (spent > allowance_ || !pay(steps)) break;
      spellings.grow(*choice);
      walked.insert(leftward_ ? walked.begin() : walked.end(), choice);
      Lookups now{{}, spellings.rows(), {{walked, spellings.rows()}}};
      for (const auto& spelling : spellings.found()) now.ranges.push_back(spelling.rows);
      if (!best || cost(now) <= cost(*best)) best = std::move(now);
    }
    if (best) std::ranges::sort(best->ranges, {}, &RowRange::begin);
    return best;
  }

  bool pay(std::uint64_t steps) {
    if (steps > budget_) return false;
    budget_ -= steps;
    return true;
  }

  const Shard& shard_;
  QueryReader& reader_;
  bool leftward_;
  std::uint64_t weight_;
  std::uint64_t rows_per_range_;
  std::uint64_t budget_ = 0;
  std::uint64_t allowance_ = 0;  ///< Of each walk.
  bool cut_short_ = false;       ///< Whether a walk has used it up.
  std::map<Motif, std::optional<Lookups>> walked_;
};

/// `text` with a backslash before each of `special`, and what is unprintable in hexadecimal.
std::string escaped(std::string_view text, std::string_view special) {
  std::string result;
  for (Character next{}; !text.empty(); text.remove_prefix(next.length)) {
    next = first_character(text);
    if (next.point < ' ' || (next.point >= 0x7F && next.point < 0xA0)) {
      result += fmt::format("\\x{:02x}", next.point < 0 ? text.front() & 0xFF : next.point);
      continue;
    }
    if (special.find(text.front()) != std::string_view::npos) result += '\\';
    result += text.substr(0, next.length);
  }
  return result;
}

std::string class_of(const Choice& choice) {
  constexpr std::string_view kSpecial = "\\]^-";
  constexpr std::size_t kMaxClassBytes = 24;
  const auto point = [&](std::size_t index) { return first_character(choice[index]).point; };
  std::string members;
  for (std::size_t first = 0, last = 0; first < choice.size(); first = ++last) {
    if (members.size() > kMaxClassBytes) return "[" + members + "…]";
    while (last + 1 < choice.size() && point(last + 1) == point(last) + 1) ++last;
    members += escaped(choice[first], kSpecial);
    if (last > first) members += "-" + escaped(choice[last], kSpecial);
  }
  return "[" + members + "]";
}

}  // namespace

bool Lookups::locate(const Collection& collection, const Shard& shard, const QueryOptions& options,
                     const PositionSink& sink) const {
  const unsigned threads =
      rows < 2 * kFewestRowsAtOnce ? 1 : threads_for(options, kMaxLocatingThreads);
  const std::uint64_t size =
      std::clamp(rows / threads / kSharesPerThread + 1, kFewestRowsAtOnce, kMostRowsAtOnce);
  std::vector<Occurrences> shares(1);
  for (RowRange rest : ranges) {
    while (!rest.empty()) {
      if (shares.back().count == size) shares.emplace_back();
      const Row end = std::min(rest.end, rest.begin + size - shares.back().count);
      shares.back().add_rows({std::exchange(rest.begin, end), end}, Goal::kRows);
    }
  }
  // The calling thread works too, and no thread waits for another within a round.
  std::deque<QueryReader> readers;
  while (readers.size() < threads) readers.emplace_back(collection, options.reads, options.stop);
  for (std::size_t first = 0; first < shares.size(); first += kSharesPerThread * threads) {
    std::vector<std::vector<Position>> found(
        std::min(kSharesPerThread * threads, shares.size() - first));
    std::atomic<std::size_t> next = 0;
    io::parallel_for(threads, threads, [&](std::size_t worker) {
      for (std::size_t share = next++; share < found.size(); share = next++) {
        shares[first + share].stream(
            shard, readers[worker], kAll, [&](std::span<const Position> positions) {
              readers[worker].check_stop();
              found[share].insert(found[share].end(), positions.begin(), positions.end());
              return true;
            });
      }
    });
    if (!std::ranges::all_of(found, std::cref(sink))) return false;
  }
  return true;
}

std::string Lookups::describe() const {
  constexpr std::size_t kMaxListed = 8;
  constexpr std::string_view kSpecial = "\\.+*?()|[]{}^$";
  std::string text;
  for (const auto& [motif, count] : std::span(motifs).first(std::min(motifs.size(), kMaxListed))) {
    if (!text.empty()) text += ", ";
    std::string literal;
    for (const Choice* choice : motif) {
      if (choice->size() == 1) {
        literal += choice->front();
      } else {
        text += escaped(std::exchange(literal, {}), kSpecial) + class_of(*choice);
      }
    }
    text += fmt::format("{} ({})", escaped(literal, kSpecial), count);
  }
  if (motifs.size() > kMaxListed) text += fmt::format(" and {} more", motifs.size() - kMaxListed);
  return text;
}

std::optional<Lookups> plan_lookups(const Shard& shard, QueryReader& reader,
                                    const Requirement& requirement) {
  return Planner(shard, reader).plan(requirement);
}

}  // namespace psidex::core
