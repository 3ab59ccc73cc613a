#include "core/sequences/walk.hpp"

#include <algorithm>
#include <limits>
#include <vector>

#include "core/bits.hpp"
#include "core/query/binary_search.hpp"

namespace psidex::core::sequences {
namespace {

constexpr double kStepsBetweenPolls = 64;
/// A binary search's probe for each end of the rows, in steps of backward search.
constexpr double kStepsPerHalving = 24;

/// The rows of one spelling of the places that a search has passed.
struct Spelling {
  RowRange rows;
  /// The places still ahead.
  std::size_t left;
  unsigned mismatches;
  /// What has been spent since the rows last halved.
  double stalled;
};

class Walker {
 public:
  Walker(const Setting& setting, const Pieces& pieces)
      : setting_(setting),
        shard_(setting.shard),
        counter_(shard_.counter()),
        reader_(setting.reader),
        pieces_(pieces),
        strand_(pieces.strand()),
        least_check_(checking_cost(shard_, strand_, 1)) {}

  bool run(unsigned search, double& cost, double limit,
           const std::function<bool(const Lead&)>& visit) {
    search_ = search;
    open_.push_back(start());
    for (double next_poll = cost + kStepsBetweenPolls; !open_.empty() && cost <= limit;) {
      if (cost >= next_poll) {
        setting_.poll();
        next_poll = cost + kStepsBetweenPolls;
      }
      const Spelling spelling = open_.back();
      open_.pop_back();
      if (goes_on(spelling)) {
        cost += step(spelling);
        continue;
      }
      const std::size_t offset =
          counter_ != nullptr ? spelling.left : strand_.size() - pieces_.places(search);
      if (!visit({spelling.rows, static_cast<std::uint32_t>(offset),
                  static_cast<std::uint8_t>(search), static_cast<std::uint8_t>(spelling.mismatches),
                  spelling.left == 0 && pieces_.is_sure(search)})) {
        return false;
      }
      cost += counter_ != nullptr ? 0.125 : 1;
    }
    return cost <= limit;
  }

 private:
  /// Skips the places that the q-gram table knows, as far as they have one spelling and no
  /// mismatch.
  [[nodiscard]] Spelling start() const {
    const std::size_t places = pieces_.places(search_);
    if (shard_.grams() == nullptr) return {{0, shard_.shape().length}, places, 0, 0};
    std::array<std::uint8_t, kMaxGramLength> bytes;
    std::size_t count = 0;
    for (; count < std::min(places, bytes.size()); ++count) {
      const std::size_t place = places - 1 - count;
      if (pieces_.allowed(search_, place) > 0 || strand_.spellings(place).size() > 1) break;
      bytes[bytes.size() - 1 - count] = strand_.spellings(place).front();
    }
    const GramTable::Hit hit =
        shard_.grams()->longest_suffix(reader_, std::span(bytes).last(count));
    return {hit.rows, places - hit.length, 0, 0};
  }

  [[nodiscard]] double step_cost(RowRange rows) const {
    return counter_ != nullptr ? 1 : kStepsPerHalving * bit_length(rows.size());
  }

  /// A walk that has stopped narrowing its rows gives way to the text, once it has spent what that
  /// would cost and has as much ahead. It thus never spends more than twice the better choice.
  [[nodiscard]] bool goes_on(const Spelling& spelling) const {
    const double step = step_cost(spelling.rows);
    const double spent =
        std::min(spelling.stalled + step, static_cast<double>(spelling.left) * step);
    return spelling.left > 0 &&
           (spent <= least_check_ || spent <= checking_cost(shard_, strand_, spelling.rows.size()));
  }

  /// Opens the spellings that are one place longer, and returns the cost.
  double step(const Spelling& from) {
    const std::size_t place = from.left - 1;
    const std::size_t index = pieces_.index_of(place);
    const bool any_byte = from.mismatches < pieces_.allowed(search_, place);
    if (any_byte) {
      extend_by_all(from);
    } else {
      extensions_.clear();
      for (const std::uint8_t byte : strand_.spellings(index)) {
        const RowRange rows = extend(from, from.rows, byte);
        if (!rows.empty()) extensions_.push_back({symbol_of(byte), rows});
      }
    }

    const bool search_for_each = counter_ == nullptr || counter_->steps_forward();
    const double cost =
        step_cost(from.rows) * static_cast<double>(search_for_each ? extensions_.size() + 1 : 1);
    const std::size_t first = open_.size();
    std::uint64_t left = from.rows.size();
    for (const auto [symbol, rows] : extensions_) {
      // Otherwise the spellings could multiply without end.
      shard_.part(counter_ != nullptr ? Role::kCount : Role::kLocate)
          .require(rows.size() <= left, "its rows do not add up");
      left -= rows.size();
      const bool mismatch = any_byte && !strand_.accepts(index, byte_of(symbol));
      open_.push_back({rows, place, from.mismatches + (mismatch ? 1 : 0),
                       2 * rows.size() > from.rows.size() ? from.stalled + cost : 0});
      // With the most rows waiting longest, only O(σ lg n) spellings are ever open.
      if (rows.size() > open_[first].rows.size()) std::swap(open_[first], open_.back());
    }
    if (counter_ != nullptr && extensions_.size() > 1 && reader_.wants_requests()) request(first);
    return cost;
  }

  /// Starts the reads of the spellings from `first` on, the next one's last.
  void request(std::size_t first) const {
    first = std::max(first, open_.size() - std::min(open_.size(), reader_.depth()));
    for (const Spelling& next : std::span(open_).subspan(first)) {
      if (!goes_on(next)) continue;
      counter_->request_extend(reader_, next.rows,
                               symbol_of(strand_.spellings(next.left - 1).front()));
    }
  }

  [[nodiscard]] std::size_t depth_of(const Spelling& spelling) const {
    return pieces_.places(search_) - spelling.left;
  }

  /// `rows` are some or all of those of `from`.
  [[nodiscard]] RowRange extend(const Spelling& from, RowRange rows, std::uint8_t byte) const {
    if (counter_ == nullptr) return narrow(shard_, reader_, rows, depth_of(from), {&byte, 1});
    return depth_of(from) == 0 ? counter_->rows_of(reader_, symbol_of(byte))
                               : counter_->extend(reader_, rows, symbol_of(byte));
  }

  void extend_by_all(const Spelling& from) {
    if (counter_ != nullptr) return counter_->extend_all(reader_, from.rows, extensions_);
    // The last row's next byte tells the last extension. Rows at a document's end come first.
    extensions_.clear();
    for (RowRange rest = from.rows; !rest.empty();) {
      setting_.poll();
      const Position start = shard_.cell(reader_, rest.end - 1);
      const Position next = start + depth_of(from);
      if (shard_.documents().span_at(reader_, start).end <= next) break;
      std::uint8_t byte = 0;
      shard_.text()->extract(reader_, next, next + 1, [&](io::Bytes bytes) {
        byte = bytes.front();
        return true;
      });
      const RowRange rows = extend(from, rest, byte);
      shard_.part(Role::kLocate)
          .require(!rows.empty() && extensions_.size() < kSymbols, "it is not sorted");
      extensions_.push_back({symbol_of(byte), rows});
      rest.end = rows.begin;
    }
  }

  const Setting& setting_;
  const Shard& shard_;
  const Counter* counter_;
  io::PageReader& reader_;
  const Pieces& pieces_;
  const Strand& strand_;
  double least_check_;
  unsigned search_ = 0;
  std::vector<Spelling> open_;
  std::vector<Extension> extensions_;
};

}  // namespace

double checking_cost(const Shard& shard, const Strand& strand, std::uint64_t rows) {
  if (shard.locator() == nullptr || shard.text() == nullptr) {
    return std::numeric_limits<double>::infinity();
  }
  return shard.locator()->cost(rows) +
         static_cast<double>(rows) * shard.text()->cost(strand.size());
}

bool walk(const Setting& setting, const Pieces& pieces, double& cost, double limit,
          const std::function<bool(const Lead&)>& visit) {
  Walker walker(setting, pieces);
  // The short searches come first, since they are the ones that show a plan to be too costly.
  for (unsigned search = 0; search < pieces.searches(); ++search) {
    if (!walker.run(search, cost, limit, visit)) return false;
  }
  return true;
}

}  // namespace psidex::core::sequences
