#include <algorithm>

#include "core/base/bits.hpp"
#include "core/base/cpu.hpp"
#include "core/structures/count/alphabet.hpp"
#include "core/structures/count/psi.hpp"

namespace psidex::core::counting {
namespace {

constexpr std::size_t kPsiScanSteps = 4096;

/// Rows [row, row + length) with the keys [key, key + length).
struct PsiRun {
  std::uint64_t key;
  Row row;
  std::uint64_t length;
};

class PsiPage {
 public:
  explicit PsiPage(const io::Page& page)
      : header_(load<PsiPageHeader>(page.payload().data())),
        body_(page.payload().subspan(sizeof(PsiPageHeader))) {
    page.require(
        header_.runs > 0 && header_.runs <= 8 * body_.size() &&
            std::max({header_.key_width, header_.row_width, header_.offset_width}) <= kMaxFieldBits,
        "its header is wrong");
  }

  [[nodiscard]] std::uint64_t groups() const { return divide_up(header_.runs, kPsiGroupRuns); }

  /// Returns the first row whose key is at least `key`, which must not be below the page's first.
  [[nodiscard]] Row lower_bound(std::uint64_t key) const {
    Row row = 0;
    visit(last_up_to(key, groups(), [&](std::uint64_t at) { return key_at(at); }),
          [&](const PsiRun& run) {
            if (run.key > key) return false;
            row = run.row + std::min(key - run.key, run.length);
            return true;
          });
    return row;
  }

  /// `row` must lie in the page.
  [[nodiscard]] std::uint64_t key_of(Row row) const {
    std::uint64_t key = 0;
    visit(last_up_to(row, groups(), [&](std::uint64_t at) { return row_at(at); }),
          [&](const PsiRun& run) {
            key = run.key + (row - run.row);
            return row - run.row >= run.length;
          });
    return key;
  }

  /// Calls wants_more(run) for the runs of a group, until it returns false.
  template <class Visitor>
  void visit(std::uint64_t group, const Visitor& wants_more) const {
    const std::uint64_t offset = read_field(
        body_, (group + 1) * header_.sample_width() - header_.offset_width, header_.offset_width);
    BitReader codes(body_, groups() * header_.sample_width() + offset);
    // Gaps are δ-coded, unless a fixed width is shorter.
    const auto gap_width =
        codes.read(1) == 0 ? 0U : std::min(static_cast<unsigned>(codes.read(6)), kMaxFieldBits);
    PsiRun run{key_at(group), row_at(group), codes.read_gamma()};
    std::uint64_t left =
        std::min<std::uint64_t>(kPsiGroupRuns, header_.runs - group * kPsiGroupRuns);
    while (wants_more(run) && --left > 0) {
      run.key += run.length + (gap_width == 0 ? codes.read_delta() : codes.read(gap_width));
      run.row += run.length;
      run.length = codes.read_gamma();
    }
  }

 private:
  [[nodiscard]] std::uint64_t key_at(std::uint64_t group) const {
    return header_.first_key + read_field(body_, group * header_.sample_width(), header_.key_width);
  }
  [[nodiscard]] Row row_at(std::uint64_t group) const {
    return header_.first_row +
           read_field(body_, group * header_.sample_width() + header_.key_width, header_.row_width);
  }

  PsiPageHeader header_;
  io::Bytes body_;
};

class PsiCounter final : public PagedCounter {
 public:
  PsiCounter(const io::PartFile& part, const ShardShape& shape)
      : PagedCounter(part, shape), first_keys_(part.section(kPsiKeysSection)) {}

  RowRange extend(io::PageReader& reader, RowRange rows, Symbol symbol,
                  LastPage* /*last*/) const override {
    if (!alphabet_.contains(symbol)) return rows_of(reader, symbol);
    const std::uint64_t begin_key = psi_key(shape_.length, symbol, rows.begin);
    const std::uint64_t end_key = psi_key(shape_.length, symbol, rows.end);
    const std::uint64_t first = page_of_key(reader, begin_key);
    const std::uint64_t last = page_of_key(reader, end_key);
    if (first != last) {
      reader.request(part_, first);
      reader.request(part_, last);
    }
    const io::PageRef first_page = reader.get(part_, first);
    const io::PageRef last_page = first == last ? first_page : reader.get(part_, last);
    const RowRange result = with_best_instructions([&] {
      return RowRange{PsiPage(*first_page).lower_bound(begin_key),
                      PsiPage(*last_page).lower_bound(end_key)};
    });
    part_.require(result.begin <= result.end && result.end <= shape_.length,
                  "its samples lead outside the shard");
    return result;
  }

  void request_extend(io::PageReader& reader, RowRange rows, Symbol symbol) const override {
    if (!alphabet_.contains(symbol)) return;
    for (const Row row : {rows.begin, rows.end}) {
      reader.request(part_, page_of_key(reader, psi_key(shape_.length, symbol, row)));
    }
  }

  std::uint64_t page_of_extend(io::PageReader& reader, RowRange rows,
                               Symbol symbol) const override {
    return page_of_key(reader, psi_key(shape_.length, symbol, rows.begin));
  }

  /// The keys of each symbol lie in a different range of rows, so each symbol takes a search.
  void extend_all(io::PageReader& reader, RowRange rows, std::vector<Extension>& out,
                  LastPage* /*last*/) const override {
    out.clear();
    std::uint64_t left = rows.size();
    for (unsigned number = 1; number < alphabet_.size() && left > 0; ++number) {
      const Symbol symbol = alphabet_.symbol_at(number);
      const RowRange extended = extend(reader, rows, symbol, nullptr);
      part_.require(extended.size() <= left, "its samples disagree");
      left -= extended.size();
      if (!extended.empty()) out.push_back({symbol, extended});
    }
  }

  bool steps_forward() const override { return true; }

  Step step(io::PageReader& reader, Row row) const override {
    const io::PageRef page = reader.get(part_, directory_.find(reader, row).page);
    return step_of(*page, with_best_instructions([&] { return PsiPage(*page).key_of(row); }));
  }

  void scan(io::PageReader& reader,
            const std::function<void(std::span<const Step>)>& sink) const override {
    std::vector<Step> steps;
    for (Row row = 0; row < shape_.length;) {
      const PageSpan span = directory_.find(reader, row);
      const io::PageRef page = reader.get(part_, span.page, io::Reuse::kUnlikely);
      const Row end = std::min(span.end, shape_.length);
      const PsiPage psi(*page);
      for (std::uint64_t group = 0; group < psi.groups(); ++group) {
        psi.visit(group, [&](const PsiRun& run) {
          page->require(run.row == row && run.length <= end - row, "its rows are out of place");
          for (std::uint64_t index = 0; index < run.length; ++index) {
            steps.push_back(step_of(*page, run.key + index));
            if (++row < shape_.length && steps.size() < kPsiScanSteps) continue;
            sink(steps);
            steps.clear();
          }
          return true;
        });
      }
      page->require(row == span.end, "it lacks rows");
    }
  }

 private:
  std::uint64_t page_of_key(io::PageReader& reader, std::uint64_t key) const {
    return last_up_to(key, first_keys_.size() / sizeof(key),
                      [&](std::uint64_t at) { return first_keys_.get<std::uint64_t>(reader, at); });
  }

  [[nodiscard]] Step step_of(const io::Page& page, std::uint64_t key) const {
    if (key == 0) return {kSeparator, shape_.primary_row};
    const std::uint64_t symbol = (key - 1) / shape_.length;
    page.require(symbol < kSymbols, "a key is too large");
    return {static_cast<Symbol>(symbol), (key - 1) % shape_.length};
  }

  io::Section first_keys_;
};

}  // namespace

std::unique_ptr<Counter> open_psi(const io::PartFile& part, const ShardShape& shape) {
  return std::make_unique<PsiCounter>(part, shape);
}

}  // namespace psidex::core::counting
