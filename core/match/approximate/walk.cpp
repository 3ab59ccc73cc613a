#include "core/match/approximate/walk.hpp"

#include <algorithm>
#include <limits>
#include <optional>
#include <vector>

#include "core/base/bits.hpp"
#include "core/base/cpu.hpp"
#include "core/search/binary_search.hpp"
#include "core/structures/locate/sampled_walks.hpp"

namespace psidex::core::sequences {
namespace {

/// Past this many open spellings the walk goes depth first, which opens only O(σ lg n) more.
constexpr std::size_t kMaxOpenSpellings = WalkBatch::kMaxWalks;
constexpr std::size_t kStepsBetweenPolls = 64;
/// A binary search's probe for each end of the rows, in steps of backward search.
constexpr double kStepsPerHalving = 12;
/// Checking is not weighed against fewer steps.
constexpr double kLeastCheckingCost = 8;

constexpr Symbol kAnyByte = kSymbols;
constexpr Symbol kEachSpelling = kSymbols + 1;

/// The rows of one spelling of the places that a search has passed.
struct Spelling {
  RowRange rows;
  Route* route;
  /// The places still ahead.
  std::uint32_t left;
  std::uint8_t search;
  std::uint8_t mismatches;
  /// The steps since the rows last halved.
  std::uint16_t stalled;
  /// What the next step extends by: one symbol, kAnyByte or kEachSpelling.
  Symbol wanted;

  [[nodiscard]] std::size_t depth() const { return route->pieces.places(search) - left; }
};

class Walker {
 public:
  Walker(const Setting& setting, const std::function<bool(Route&, const Arrival&)>& visit)
      : setting_(setting),
        shard_(setting.shard),
        counter_(shard_.counter()),
        reader_(setting.reader),
        visit_(visit),
        steps_on_bwt_(counter_ != nullptr && !counter_->steps_forward()) {}

  bool run(std::span<Route> routes) {
    for (Route& route : routes) {
      for (unsigned search = 0; search < route.pieces.searches(); ++search) {
        open(start(route, search));
      }
    }
    while (!open_.empty() && !stopped_) take_round();
    return !stopped_;
  }

 private:
  struct Slice {
    std::uint32_t begin;
    std::uint32_t size;
  };

  /// Takes a step from the newest spellings. The index is read in row order, and the routes are
  /// then visited in theirs, so that both stay in the processor's cache.
  void take_round() {
    const auto first = open_.size() < kMaxOpenSpellings ? open_.begin() : open_.end() - 1;
    round_.clear();
    for (const Spelling& spelling : std::span(first, open_.end())) {
      if (!spelling.route->affordable()) continue;
      order_.add(spelling.rows.begin, round_.size());
      round_.push_back(spelling);
    }
    open_.erase(first, open_.end());

    found_.clear();
    slices_.assign(round_.size(), std::nullopt);
    order_.sweep(
        reader_, WalkBatch::row_page_bits(shard_.part(Role::kCount).page_size()),
        [&](Row row) {
          if (steps_on_bwt_ && found_.size() < kMaxOpenSpellings)
            counter_->request_step(reader_, row);
        },
        [&](Row, std::size_t number) {
          if (found_.size() >= kMaxOpenSpellings) return false;
          if (++steps_ % kStepsBetweenPolls == 0 || !steps_on_bwt_) setting_.poll();
          const auto begin = static_cast<std::uint32_t>(found_.size());
          extend_as_wanted(round_[number]);
          slices_[number] = {begin, static_cast<std::uint32_t>(found_.size()) - begin};
          return false;
        },
        [&](std::size_t number) {
          prefetch_line(&round_[number].rows);
          prefetch_line(&round_[number].wanted);
          prefetch_line(&slices_[number]);
        });

    for (std::size_t number = 0; number < round_.size() && !stopped_; ++number) {
      if (const auto& later = slices_[std::min(number + 8, slices_.size() - 1)]) {
        prefetch_line(found_.data() + later->begin);
      }
      if (const std::optional<Slice> slice = slices_[number]) {
        open_extensions(round_[number], std::span(found_).subspan(slice->begin, slice->size));
      } else {
        open_.push_back(round_[number]);
      }
    }
  }

  /// Skips the places that the q-gram table knows, as far as they have one spelling and no
  /// mismatch.
  [[nodiscard]] Spelling start(Route& route, unsigned search) const {
    const std::size_t places = route.pieces.places(search);
    GramTable::Hit hit{0, {0, shard_.shape().length}};
    if (shard_.grams() != nullptr) {
      std::array<std::uint8_t, kMaxGramLength> bytes;
      std::size_t count = 0;
      for (; count < std::min(places, bytes.size()); ++count) {
        const std::size_t place = places - 1 - count;
        const io::Bytes spellings = route.pieces.strand().spellings(place);
        if (route.pieces.allowed(search, place) > 0 || spellings.size() > 1) break;
        bytes[bytes.size() - 1 - count] = spellings.front();
      }
      hit = shard_.grams()->longest_suffix(reader_, std::span(bytes).last(count));
    }
    return {hit.rows, &route, static_cast<std::uint32_t>(places - hit.length),
            static_cast<std::uint8_t>(search)};
  }

  /// Keeps a spelling for a later round, or hands it over as an arrival.
  void open(Spelling spelling) {
    const Pieces& pieces = spelling.route->pieces;
    if (goes_on(spelling)) {
      const std::size_t place = spelling.left - 1;
      const io::Bytes bytes = pieces.strand().spellings(pieces.index_of(place));
      spelling.wanted = bytes.size() == 1 ? symbol_of(bytes.front()) : kEachSpelling;
      if (spelling.mismatches < pieces.allowed(spelling.search, place)) spelling.wanted = kAnyByte;
      spelling.route->cost += step_cost(spelling.rows);
      return open_.push_back(spelling);
    }
    const std::size_t offset = counter_ != nullptr
                                   ? spelling.left
                                   : pieces.strand().size() - pieces.places(spelling.search);
    stopped_ = stopped_ ||
               !visit_(*spelling.route, {spelling.rows, static_cast<std::uint32_t>(offset),
                                         spelling.search, spelling.mismatches,
                                         spelling.left == 0 && pieces.is_sure(spelling.search)});
  }

  [[nodiscard]] double step_cost(RowRange rows) const {
    return counter_ != nullptr ? 1 : kStepsPerHalving * bit_length(rows.size());
  }

  /// A walk that has stopped narrowing its rows gives way to the text, once it has spent what that
  /// would cost and has as much ahead. It thus never spends more than twice the better choice.
  [[nodiscard]] bool goes_on(const Spelling& spelling) const {
    const double spent =
        step_cost(spelling.rows) * std::min<std::uint32_t>(spelling.stalled + 1U, spelling.left);
    return spelling.left > 0 &&
           (spent <= kLeastCheckingCost ||
            spent <= checking_cost(shard_, spelling.route->pieces.strand(), spelling.rows.size()));
  }

  /// Opens the spellings that are one place longer.
  void open_extensions(const Spelling& from, std::span<const Extension> extensions) {
    const Pieces& pieces = from.route->pieces;
    const std::uint32_t place = from.left - 1;
    const std::size_t index = pieces.index_of(place);
    // Without a BWT, each took a search of its own.
    if (!steps_on_bwt_)
      from.route->cost += step_cost(from.rows) * static_cast<double>(extensions.size());

    const std::size_t first = open_.size();
    std::uint64_t left = from.rows.size();
    for (const auto [symbol, rows] : extensions) {
      // Otherwise the spellings could multiply without end.
      if (rows.size() > left) {
        shard_.part(counter_ != nullptr ? Role::kCount : Role::kLocate)
            .fail("its rows do not add up");
      }
      left -= rows.size();
      const bool mismatch =
          from.wanted == kAnyByte && !pieces.strand().accepts(index, byte_of(symbol));
      const int stalled = 2 * rows.size() > from.rows.size() ? from.stalled + 1 : 0;
      open({rows, from.route, place, from.search,
            static_cast<std::uint8_t>(from.mismatches + (mismatch ? 1 : 0)),
            static_cast<std::uint16_t>(std::min(stalled, UINT16_MAX))});
      // The most rows wait longest.
      if (open_.size() > first && open_.back().rows.size() > open_[first].rows.size()) {
        std::swap(open_[first], open_.back());
      }
    }
  }

  /// Appends the spelling's extensions to found_.
  void extend_as_wanted(const Spelling& from) {
    if (from.wanted < kSymbols) {
      extend(from, from.rows, byte_of(from.wanted));
    } else if (from.wanted == kEachSpelling) {
      const Pieces& pieces = from.route->pieces;
      for (const std::uint8_t byte : pieces.strand().spellings(pieces.index_of(from.left - 1))) {
        extend(from, from.rows, byte);
      }
    } else if (counter_ != nullptr) {
      counter_->extend_all(reader_, from.rows, listed_, &last_page_);
      for (const Extension& extension : listed_) found_.push_back(extension);
    } else {
      narrow_by_all(from);
    }
  }

  /// Appends the extension of `rows`, which are some or all of those of `from`, unless it is empty.
  RowRange extend(const Spelling& from, RowRange rows, std::uint8_t byte) {
    if (counter_ == nullptr) {
      rows = narrow(shard_, reader_, rows, from.depth(), {&byte, 1});
    } else if (rows.size() == shard_.shape().length) {
      rows = counter_->rows_of(reader_, symbol_of(byte));
    } else {
      rows = counter_->extend(reader_, rows, symbol_of(byte), &last_page_);
    }
    if (!rows.empty()) found_.push_back({symbol_of(byte), rows});
    return rows;
  }

  void narrow_by_all(const Spelling& from) {
    // The last row's next byte tells the last extension. Rows at a document's end come first.
    const std::size_t most = found_.size() + kSymbols;
    for (RowRange rest = from.rows; !rest.empty();) {
      setting_.poll();
      const Position start = shard_.cell(reader_, rest.end - 1);
      const Position next = start + from.depth();
      if (shard_.documents().span_at(reader_, start).end <= next) break;
      std::uint8_t byte = 0;
      shard_.text()->extract(reader_, next, next + 1, [&](io::Bytes bytes) {
        byte = bytes.front();
        return true;
      });
      const RowRange rows = extend(from, rest, byte);
      shard_.part(Role::kLocate).require(!rows.empty() && found_.size() < most, "it is not sorted");
      rest.end = rows.begin;
    }
  }

  const Setting& setting_;
  const Shard& shard_;
  const Counter* counter_;
  io::PageReader& reader_;
  const std::function<bool(Route&, const Arrival&)>& visit_;
  /// Whether a step reads the pages of its rows, whatever the symbol.
  bool steps_on_bwt_;
  bool stopped_ = false;
  std::uint64_t steps_ = 0;
  std::vector<Spelling> open_;
  std::vector<Spelling> round_;
  WalkBatch order_;
  LastPage last_page_;
  /// The round's extensions, and where each spelling's are. One that found no room has none yet.
  std::vector<Extension> found_;
  std::vector<std::optional<Slice>> slices_;
  std::vector<Extension> listed_;
};

}  // namespace

double checking_cost(const Shard& shard, const Strand& strand, std::uint64_t rows) {
  if (shard.locator() == nullptr || shard.text() == nullptr) {
    return std::numeric_limits<double>::infinity();
  }
  return shard.locator()->cost(rows) +
         static_cast<double>(rows) * shard.text()->cost(strand.size());
}

bool walk(const Setting& setting, std::span<Route> routes,
          const std::function<bool(Route&, const Arrival&)>& visit) {
  return Walker(setting, visit).run(routes);
}

}  // namespace psidex::core::sequences
