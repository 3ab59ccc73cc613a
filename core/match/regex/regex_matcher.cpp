#include <fmt/format.h>

#include <list>
#include <map>
#include <set>

#include "core/match/matchers.hpp"
#include "core/match/regex/regex.hpp"
#include "core/search/cost_model.hpp"
#include "core/search/rightward_search.hpp"

// A step extends one interval by one byte, and takes about as long as verifying one candidate. So
// the search for a literal stops where more steps would cost more than the candidates they could
// spare. All searches run together. Each has a small allowance of steps at first, which grows from
// stage to stage while the best selection still costs more than that. If it has very many rows even
// then, its literals are narrowed to the right.

namespace psidex::core {
namespace {

constexpr std::uint64_t kFirstAllowance = 256;
constexpr std::uint64_t kAllowanceGrowth = 8;
// All searches of a shard together may take steps in proportion to its text and to the literals.
constexpr std::uint64_t kLeastPlanSteps = 4096;
constexpr std::uint64_t kMostPlanSteps = std::uint64_t{1} << 18;
constexpr std::uint64_t kTextBytesPerPlanStep = 24576;
constexpr std::uint64_t kPlanStepsPerClass = 16;
// Narrowing to the right may take a step for so many selected bytes, and for so many candidates.
constexpr std::uint64_t kTextBytesPerRightwardStep = 2048;
constexpr std::uint64_t kCandidatesPerRightwardStep = 8;
constexpr std::uint64_t kMostRightwardSteps = std::uint64_t{1} << 20;
constexpr std::uint64_t kLeastRightwardSteps = 256;
/// A class with more members multiplies the intervals faster than it shrinks them.
constexpr std::size_t kNarrowClass = 4;
/// Expressions with matches up to this long are verified in windows, whatever the lines' lengths.
constexpr std::uint64_t kMaxShortMatch = 128;

/// Parts of literals, and their rows. Every match of the expression holds one of these rows.
struct Selection {
  struct Part {
    std::span<const CharClass* const> classes;
    std::uint64_t rows;
    /// Whether the rows also hold rare strings that have passed only some of the classes.
    bool is_partial = false;
  };

  std::vector<Part> parts;
  std::vector<RowRange> ranges;
  std::uint64_t rows = 0;
};

class RegexMatcher final : public Matcher {
 public:
  RegexMatcher(const SearchSite& site, std::shared_ptr<const Regex> regex,
               std::function<std::uint64_t(std::uint64_t)> selected_bytes)
      : site_(site),
        costs_(site.shard, site.reader),
        regex_(std::move(regex)),
        selected_bytes_(std::move(selected_bytes)),
        budget_(std::clamp(site.shard.shape().length / kTextBytesPerPlanStep, kLeastPlanSteps,
                           kMostPlanSteps)) {
    add_searches(regex_->literals().requirement);
    if (grows_leftward(site.shard)) add_searches(regex_->literals().at_line_end);
    advance_searches();
  }

  bool schedule_more() override {
    if (done_) return advance_rightward();
    keep_better(best_, select(regex_->literals().requirement));
    keep_better(best_, select(regex_->literals().at_line_end));
    done_ = !cut_short_ || allowance_ > budget_ || (best_ && best_->rows < 2 * allowance_);
    if (done_) {
      if (best_ && grows_leftward(site_.shard)) start_rightward(*best_);
      return advance_rightward();
    }
    allowance_ *= kAllowanceGrowth;
    advance_searches();
    return true;
  }

  Lookup take_lookup() override {
    searches_.clear();
    if (!best_) return {Lookup::Kind::kNothing};
    Lookup lookup{.kind = Lookup::Kind::kCandidates, .hits_start_at_candidates = false};
    std::ranges::sort(best_->ranges, {}, &RowRange::begin);
    for (const RowRange rows : best_->ranges) lookup.candidates.add({rows}, Goal::kPositions);
    in_windows_ = best_->rows > 0 && windows_are_shorter_than_lines();
    if (in_windows_) lookup.window = regex_->literals().longest;
    return lookup;
  }

  void verify(const CandidateBatch& batch, HitCollector& collector) const override {
    if (batch.is_scan) return regex_->in_ranges(batch, collector);
    in_windows_ ? regex_->in_windows(batch, collector) : regex_->in_lines(batch, collector);
  }

  std::string describe(bool scans, std::uint64_t /*candidates*/) const override {
    constexpr std::size_t kMaxListed = 8;
    if (!best_) return "no string must be in every match, or its spellings are too many to count";
    std::string text = scans ? "a scan is quicker than visiting the rarest part, " : "looked up ";
    const std::vector<Selection::Part>& parts = best_->parts;
    for (std::size_t i = 0; i < std::min(parts.size(), kMaxListed); ++i) {
      text += fmt::format("{}{}{} ({})", i > 0 ? ", " : "", parts[i].is_partial ? "starts of " : "",
                          in_regex_syntax(parts[i].classes), parts[i].rows);
    }
    if (parts.size() > kMaxListed) text += fmt::format(" and {} more", parts.size() - kMaxListed);
    return text;
  }

  std::size_t width() const override { return kFirstAllowance + 4 * searches_.size(); }
  Footprint footprint() const override { return Footprint::kCompiled; }

 private:
  /// The search from one starting place in a literal. It remembers its best length so far.
  struct PartSearch final : VariantSearch {
    PartSearch(RegexMatcher& matcher, std::span<const CharClass* const> classes,
               std::span<const CharClass* const> literal)
        : VariantSearch(matcher.site_, classes, /*within_line=*/true),
          owner(matcher),
          whole(literal) {}

    bool wants(const CharClass* next) override {
      // A line's end alone lies in no match.
      if (!passed().empty() && passed().front() != line_end_class() &&
          (!best || owner.cost(rows(), intervals().size()) <= owner.cost(*best))) {
        if (!best) best.emplace();
        best->parts.assign(1, {passed(), rows()});
        best->rows = rows();
        best->ranges.resize(intervals().size());
        std::ranges::transform(intervals(), best->ranges.begin(), &Interval::rows);
      }
      if (next == nullptr || intervals().empty()) return false;
      const std::size_t bytes = next->empty() ? 0 : std::min<std::size_t>(next->back().size(), 2);
      const std::uint64_t steps = intervals().size() * next->size() * bytes;
      if (!passed().empty() && steps >= 4 * rows()) return false;
      if (spent + steps > owner.allowance_) {
        owner.cut_short_ = true;
        return false;
      }
      if (!owner.pay(steps)) return false;
      spent += steps;
      return true;
    }

    RegexMatcher& owner;
    std::span<const CharClass* const> whole;
    std::uint64_t spent = 0;
    std::optional<Selection> best;
  };

  /// A search starts at the end of the literal where strings grow, and just past each wide class.
  void add_searches(const Requirement& requirement) {
    for (const Requirement& part : requirement.parts) add_searches(part);
    const std::span<const CharClass* const> classes = requirement.literal;
    budget_ += kPlanStepsPerClass * classes.size();
    if (classes.empty() || searches_.contains(requirement.literal)) return;
    std::list<PartSearch>& searches = searches_[requirement.literal];
    const bool leftward = grows_leftward(site_.shard);
    for (std::size_t count = 1; count <= classes.size(); ++count) {
      const std::size_t skipped = leftward ? count : classes.size() - 1 - count;
      const bool is_start = count == classes.size() || (classes[skipped]->size() > kNarrowClass &&
                                                        classes.back() != line_end_class());
      if (!is_start) continue;
      searches.emplace_back(*this, leftward ? classes.first(count) : classes.last(count), classes);
    }
  }

  void advance_searches() {
    cut_short_ = false;
    for (auto& [literal, searches] : searches_) {
      for (PartSearch& search : searches) search.advance();
    }
  }

  /// Goes on to the right from each of the selection's parts that ends before its literal does.
  void start_rightward(const Selection& selection) {
    std::uint64_t steps =
        std::min(selection.rows / kCandidatesPerRightwardStep, kMostRightwardSteps);
    if (steps < kLeastRightwardSteps) return;
    std::set<const CharClass* const*> starts;
    for (const Selection::Part& part : selection.parts) starts.insert(part.classes.data());
    for (auto& [literal, searches] : searches_) {
      for (PartSearch& search : searches) {
        if (!search.best || literal.back() == line_end_class()) continue;
        const Selection::Part part = search.best->parts.front();
        const std::span classes(part.classes.data(), search.whole.data() + search.whole.size());
        if (classes.size() == part.classes.size() || starts.erase(classes.data()) == 0) continue;
        steps = std::min(steps, selected_bytes_(selection.rows) / kTextBytesPerRightwardStep);
        const std::uint64_t share = steps / selection.parts.size();
        rightward_.emplace_back(&search, std::make_unique<RightwardSearch>(site_, classes, share));
        budget_ += share;
      }
    }
  }

  bool advance_rightward() {
    bool scheduled = false;
    for (const auto& [from, search] : rightward_) scheduled |= search->advance();
    if (scheduled || rightward_.empty()) return scheduled;
    for (const auto& [from, search] : std::exchange(rightward_, {})) {
      Selection narrowed{.ranges = search->ranges()};
      for (const RowRange rows : narrowed.ranges) narrowed.rows += rows.size();
      narrowed.parts = {{search->passed(), narrowed.rows, true}};
      if (narrowed.rows < from->best->rows) keep_better(from->best, narrowed);
    }
    keep_better(best_, select(regex_->literals().requirement));
    return false;
  }

  /// The cheapest rows that meet `requirement`, by what the searches have counted so far.
  std::optional<Selection> select(const Requirement& requirement) {
    if (requirement.kind == Requirement::Kind::kAnyOf) return select_union(requirement.parts);
    std::optional<Selection> best;
    for (const Requirement& part : requirement.parts) keep_better(best, select(part));
    if (requirement.kind == Requirement::Kind::kLiteral) {
      for (const PartSearch& search : searches_[requirement.literal])
        keep_better(best, search.best);
    }
    return best;
  }

  std::optional<Selection> select_union(const std::vector<Requirement>& alternatives) {
    Selection all;
    std::vector<RowRange> ranges;
    for (const Requirement& alternative : alternatives) {
      const std::optional<Selection> one = select(alternative);
      // Paying for the copies bounds memory.
      if (!one || !pay(one->ranges.size() / kPlanStepsPerClass)) return std::nullopt;
      ranges.insert(ranges.end(), one->ranges.begin(), one->ranges.end());
      all.parts.insert(all.parts.end(), one->parts.begin(), one->parts.end());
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

  [[nodiscard]] std::uint64_t cost(std::uint64_t rows, std::uint64_t ranges) const {
    return rows + costs_.range_overhead() * ranges;
  }
  [[nodiscard]] std::uint64_t cost(const Selection& selection) const {
    return cost(selection.rows, selection.ranges.size());
  }
  void keep_better(std::optional<Selection>& best, const std::optional<Selection>& other) const {
    if (other && (!best || cost(*other) < cost(*best))) best = other;
  }

  bool pay(std::uint64_t steps) {
    if (steps > budget_) return false;
    budget_ -= steps;
    return true;
  }

  /// Whether the longest match either way from a candidate is less text than a typical line.
  [[nodiscard]] bool windows_are_shorter_than_lines() const {
    const std::uint64_t longest = regex_->literals().longest;
    // In a bucket, finding out would cost each shard rounds of its own.
    if (longest <= kMaxShortMatch || longest == kAll || site_.reader.is_remote())
      return longest != kAll;
    const ShardShape& shape = site_.shard.shape();
    TextBlock last;
    site_.shard.text()->read_block(site_.reader, shape.length - 1, last);
    return 2 * longest < shape.length / (last.newlines_before + shape.documents + 1);
  }

  SearchSite site_;
  CostModel costs_;
  std::shared_ptr<const Regex> regex_;
  std::function<std::uint64_t(std::uint64_t)> selected_bytes_;
  std::map<ClassSequence, std::list<PartSearch>> searches_;
  std::vector<std::pair<PartSearch*, std::unique_ptr<RightwardSearch>>> rightward_;
  /// The steps that all searches may still take, and that each may have taken by this stage's end.
  std::uint64_t budget_;
  std::uint64_t allowance_ = kFirstAllowance;
  /// Whether the allowance has stopped a search in this stage.
  bool cut_short_ = false;
  bool done_ = false;
  std::optional<Selection> best_;
  bool in_windows_ = false;
};

}  // namespace

std::unique_ptr<Matcher> match_regex(const SearchSite& site, std::shared_ptr<const Regex> regex,
                                     std::function<std::uint64_t(std::uint64_t)> selected_bytes) {
  return std::make_unique<RegexMatcher>(site, std::move(regex), std::move(selected_bytes));
}

}  // namespace psidex::core
