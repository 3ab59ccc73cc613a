#include <fmt/format.h>

#include <numeric>
#include <optional>
#include <random>

#include "core/analysis/verify/checks.hpp"

// A is the suffix array of T exactly if LF is the stable sort of the BWT, A[LF(i)] = A[i] − 1 for
// every row i, and BWT[i] = T[A[i] − 1]. The same holds with Ψ, the inverse of LF.

namespace psidex::core {
namespace {

constexpr std::size_t kRowsCheckedAtOnce = std::size_t{64} << 10;
/// Scans do not use restart points, so rank is tried on one row in so many.
constexpr Row kRowsPerRankCheck = 97;

/// LF of the rows in order, from their symbols alone.
class LastToFirst {
 public:
  LastToFirst(const Histogram& histogram, Row primary_row) : primary_row_(primary_row) {
    std::exclusive_scan(histogram.begin(), histogram.end(), next_.begin(), Row{0});
    ++next_[kSeparator];  // Row 0 is the last separator, which precedes the primary row.
  }

  [[nodiscard]] Row next(Row row, Symbol symbol) {
    return row == primary_row_ ? 0 : next_[symbol]++;
  }

 private:
  Row primary_row_;
  Histogram next_{};
};

class CrossCheck {
 public:
  CrossCheck(const Shard& shard, QueryReader& reader)
      : shard_(shard),
        reader_(reader),
        length_(shard.shape().length),
        key_(std::uint64_t{std::random_device()()} * 0x100000001),
        text_symbols_(key_),
        stepped_symbols_(key_),
        cells_(key_),
        stepped_cells_(key_) {}

  void run(const Structures& structures) {
    if (structures.lcp) lcp_.emplace(shard_, reader_, forward());
    check_documents(shard_, reader_);
    check_fields(shard_, reader_);
    if (shard_.text() != nullptr) histogram_ = check_text(shard_, reader_, text_symbols_);
    if (shard_.counter() == nullptr) {
      derive_steps_from_text();
    } else {
      check_first_column();
      scan_steps();
      if (!shard_.has_lcsa()) walk_text(shard_.sampled() != nullptr ? structures.sample_rate : 0);
    }
    shard_.part(Role::kLocate)
        .require(cells_ == stepped_cells_, "its suffix array disagrees with the BWT");
    shard_.part(Role::kText)
        .require(shard_.text() == nullptr || text_symbols_ == stepped_symbols_,
                 "its text disagrees with the BWT");
    if (structures.stride > 1) check_listing();
    if (shard_.grams() != nullptr) shard_.grams()->check(reader_, *shard_.counter());
    if (lcp_) lcp_->finish();
    if (shard_.tries() != nullptr) check_tries(shard_, reader_, key_);
    if (structures.tokens) check_tokens(shard_, reader_);
  }

 private:
  [[nodiscard]] bool forward() const {
    return shard_.counter() != nullptr && shard_.counter()->steps_forward();
  }
  [[nodiscard]] Position before(Position position) const {
    return (position == 0 ? length_ : position) - 1;
  }
  [[nodiscard]] Position neighbour(Position position) const {
    if (!forward()) return before(position);
    return position + 1 == length_ ? 0 : position + 1;
  }
  void require_row(bool condition, Role role, Row row) const {
    if (!condition) shard_.part(role).fail(fmt::format("row {} disagrees with the others", row));
  }

  void check_first_column() {
    Row next = 0;
    for (Symbol symbol = 0; symbol < kSymbols; ++symbol) {
      const RowRange rows = shard_.counter()->rows_of(reader_, symbol);
      if (shard_.text() == nullptr) histogram_[symbol] = rows.size();
      require_row(rows.size() == histogram_[symbol] && (rows.empty() || rows.begin == next),
                  Role::kCount, next);
      next += rows.size();
    }
    require_row(next == length_, Role::kCount, next);
  }

  void scan_steps() {
    LastToFirst expected(histogram_, shard_.shape().primary_row);
    Histogram seen{};
    std::vector<Step> unpaired;
    Step last{};
    Row row = 0;
    shard_.counter()->scan(reader_, [&](std::span<const Step> steps) {
      reader_.check_stop();
      for (const Step& step : steps) {
        require_row(row < length_ && step.symbol < kSymbols &&
                        ++seen[step.symbol] <= histogram_[step.symbol] &&
                        (forward() ? follows_in_psi(row, last, step)
                                   : step.row == expected.next(row, step.symbol)),
                    Role::kCount, row);
        if (row % kRowsPerRankCheck == 0) check_rank(row, step);
        if (lcp_) lcp_->add(row, step);
        last = step;
        ++row;
        if (!shard_.has_lcsa()) continue;
        unpaired.push_back(step);
        if (unpaired.size() == kRowsCheckedAtOnce || row == length_) {
          pair_with_cells({row - unpaired.size(), row}, unpaired);
          unpaired.clear();
        }
      }
    });
    require_row(row == length_, Role::kCount, row);
  }

  [[nodiscard]] bool follows_in_psi(Row row, const Step& last, const Step& step) const {
    if (row == 0) return step.symbol == kSeparator && step.row == shard_.shape().primary_row;
    return step.symbol > last.symbol ||
           (step.symbol == last.symbol && (row == 1 || step.row > last.row));
  }

  void check_rank(Row row, const Step& step) {
    const Step alone = shard_.counter()->step(reader_, row);
    require_row(alone.symbol == step.symbol && alone.row == step.row, Role::kCount, row);
    if (step.symbol == kSeparator) return;
    const Row from = forward() ? step.row : row;
    const Row to = forward() ? row : step.row;
    const RowRange extended = shard_.counter()->extend(reader_, {from, from + 1}, step.symbol);
    require_row(extended == RowRange{to, to + 1}, Role::kCount, row);
  }

  void pair_with_cells(RowRange rows, std::span<const Step> steps) {
    Row row = rows.begin;
    shard_.locator()->locate(reader_, rows, [&](std::span<const Position> positions) {
      for (const Position position : positions) {
        add_step(row, position, steps[row - rows.begin]);
        ++row;
      }
      return true;
    });
  }

  void add_step(Row row, Position position, const Step& step) {
    require_row((position == 0) == (row == shard_.shape().primary_row), Role::kLocate, row);
    cells_.add(row, position);
    stepped_cells_.add(step.row, neighbour(position));
    stepped_symbols_.add(forward() ? position : before(position), step.symbol);
  }

  /// A sparse LCSA lists whole ranges, and relies on its marks to follow their rule. Where they do
  /// not, a listing of all rows misses a position or gives one twice.
  void check_listing() {
    MultisetHash listed(key_);
    MultisetHash all(key_);
    Position next = 0;
    shard_.locator()->list(reader_, {0, length_}, [&](std::span<const Position> positions) {
      reader_.check_stop();
      for (const Position position : positions) {
        listed.add(position, 0);
        all.add(next++, 0);
      }
      return true;
    });
    shard_.part(Role::kLocate).require(listed == all, "its marks do not follow their rule");
  }

  /// Without a stored BWT, each row's symbol is read from the text.
  void derive_steps_from_text() {
    LastToFirst lf(histogram_, shard_.shape().primary_row);
    Row row = 0;
    shard_.locator()->locate(reader_, {0, length_}, [&](std::span<const Position> positions) {
      reader_.check_stop();
      for (const Position position : positions) {
        const Symbol symbol = symbol_at(before(position));
        const Step step{symbol, lf.next(row, symbol)};
        add_step(row, position, step);
        if (lcp_) lcp_->add(row, step);
        ++row;
      }
      return true;
    });
  }

  [[nodiscard]] Symbol symbol_at(Position position) {
    Symbol symbol = kSeparator;
    if (shard_.documents().span_at(reader_, position).end == position) return symbol;
    shard_.text()->extract(reader_, position, position + 1, [&](io::Bytes bytes) {
      symbol = symbol_of(bytes.front());
      return true;
    });
    return symbol;
  }

  /// Without an LCSA, the cells come from one walk round the text.
  void walk_text(std::uint64_t sample_rate) {
    const Row start = shard_.shape().primary_row;
    Row row = start;
    Position position = 0;
    do {
      if (position % kRowsCheckedAtOnce == 0) reader_.check_stop();
      // Locating the position of a sample and its two neighbours walks over every unmarked row.
      if (sample_rate > 0 && (position + 1) % sample_rate <= 2) {
        require_row(shard_.cell(reader_, row) == position, Role::kLocate, row);
      }
      if (sample_rate > 0 && position % sample_rate == 0) {
        require_row(shard_.sampled()->row_of(reader_, position) == row, Role::kLocate, row);
      }
      const Step step = shard_.counter()->step(reader_, row);
      add_step(row, position, step);
      row = step.row;
      position = neighbour(position);
    } while (position != 0);
    require_row(row == start, Role::kCount, row);
  }

  const Shard& shard_;
  QueryReader& reader_;
  std::uint64_t length_;
  std::uint64_t key_;
  Histogram histogram_{};
  /// (j, T[j]) from the text, and from the BWT.
  MultisetHash text_symbols_;
  MultisetHash stepped_symbols_;
  /// (i, A[i]) as stored, and as each row's step implies it.
  MultisetHash cells_;
  MultisetHash stepped_cells_;
  std::optional<LcpCheck> lcp_;
};

}  // namespace

void cross_check(const Shard& shard, const Structures& structures, QueryReader& reader) {
  CrossCheck(shard, reader).run(structures);
}

}  // namespace psidex::core
