#include <algorithm>
#include <type_traits>

#include "core/base/cpu.hpp"
#include "core/structures/count/bwt_pages.hpp"
#include "core/structures/count/frame_counts.hpp"

namespace psidex::core::counting {
namespace {

constexpr std::size_t kBwtScanSteps = 4096;
/// A rank makes dependent loads from the tables at a frame's start, which take about a seventh of
/// the frame. Prefetching all the tables overlaps those cache misses.
constexpr std::size_t kFrameTablesDivisor = 7;
/// A frame's counters and the shape of its tree mostly lie within this many bytes.
constexpr std::size_t kFrameHeaderBytes = 512;

/// A frame with its counters and first row. The caller must hold the frame's page.
struct PlacedFrame {
  Frame frame;
  const FrameCodec& codec;
  io::Bytes counts;
  std::uint64_t group;
  Row first_row;

  [[nodiscard]] Row end_row() const { return first_row + frame.rows; }
};

class BwtCounter final : public PagedCounter {
 public:
  BwtCounter(const FrameCodec& codec, const io::PartFile& part, const ShardShape& shape)
      : PagedCounter(part, shape),
        codec_(codec),
        slots_(part.payload_size()),
        group_counts_(part.section(kGroupCountsSection)) {}

  RowRange extend(io::PageReader& reader, RowRange rows, Symbol symbol,
                  LastPage* kept) const override {
    if (!alphabet_.contains(symbol)) return rows_of(reader, symbol);
    const RowRange result =
        with_frames(reader, rows, kept, [&](const PlacedFrame& first, const PlacedFrame& last) {
          if (&first == &last) return map_in_frame(reader, first, rows, symbol);
          return RowRange{map_in_frame(reader, first, {rows.begin, rows.begin}, symbol).begin,
                          map_in_frame(reader, last, {rows.end, rows.end}, symbol).end};
        });
    require_within_shard(result);
    return result;
  }

  void request_extend(io::PageReader& reader, RowRange rows, Symbol symbol) const override {
    if (!alphabet_.contains(symbol)) return;
    const PageSpan span = directory_.find(reader, rows.begin);
    reader.request(part_, span.page);
    if (rows.end > span.end) request_step(reader, rows.end - 1);
  }

  std::uint64_t page_of_extend(io::PageReader& reader, RowRange rows,
                               Symbol /*symbol*/) const override {
    return directory_.find(reader, rows.begin).page;
  }

  void extend_together(std::span<PendingExtension> extensions) const override {
    if (codec_.rank_together == nullptr) return Counter::extend_together(extensions);
    // Each stage handles every range, and prefetches what the next stage reads.
    std::vector<PendingEnds> all;
    all.reserve(2 * extensions.size());
    for (PendingExtension& one : extensions) {
      static_cast<const BwtCounter*>(one.counter)->find_pages(one, all);
    }
    for (const PendingEnds& ends : all) {
      if (!ends.shares_page) ends.extension->reader->prefetch(ends.counter->part_, ends.span.page);
    }
    get_pages(all);
    for (const PendingEnds& ends : all) ends.counter->prefetch_header(ends);
    std::vector<PendingRank> ranks;
    ranks.reserve(all.size());
    for (PendingEnds& ends : all) ends.counter->start_ranks(ends, ranks);
    codec_.rank_together(ranks);
    for (const PendingEnds& ends : all) {
      const RowRange found = ends.rank != nullptr ? ends.rank->rows : ends.rows;
      if (ends.has_begin) ends.extension->rows.begin = ends.base + found.begin;
      if (ends.has_end) ends.extension->rows.end = ends.base + found.end;
    }
    for (const PendingExtension& one : extensions) {
      static_cast<const BwtCounter*>(one.counter)->require_within_shard(one.rows);
    }
  }

  void extend_all(io::PageReader& reader, RowRange rows, std::vector<Extension>& out,
                  LastPage* kept) const override {
    out.clear();
    with_frames(reader, rows, kept, [&](const PlacedFrame& first, const PlacedFrame& last) {
      if (&first != &last) return list_across(reader, first, last, rows, out);
      first.codec.list(first.frame, {rows.begin - first.first_row, rows.end - first.first_row},
                       out);
      for (auto& [symbol, ranks] : out) {
        const Row base = base_row(reader, first, symbol);
        ranks = {base + ranks.begin, base + ranks.end};
      }
      std::ranges::sort(out, {}, &Extension::symbol);
    });
    std::erase_if(out,
                  [](Extension next) { return next.symbol == kSeparator || next.rows.empty(); });
    std::uint64_t left = rows.size();
    for (const auto [symbol, found] : out) {
      part_.require(found.begin < found.end && found.end <= shape_.length && found.size() <= left,
                    "its counters disagree");
      left -= found.size();
    }
  }

  void select(io::PageReader& reader, RowRange rows, Symbol symbol,
              std::vector<std::uint32_t>& out) const override {
    out.clear();
    std::vector<std::uint32_t> found;
    for (Row row = rows.begin, end = 0; row < rows.end; row = end) {
      const PageSpan span = directory_.find(reader, row);
      const io::PageRef page = reader.get(part_, span.page);
      const PlacedFrame placed = frame_at(*page, span, row);
      end = std::min(rows.end, placed.end_row());
      if (placed.codec.select == nullptr) {
        Counter::select(reader, {row, end}, symbol, found);
      } else {
        placed.codec.select(placed.frame, symbol, {row - placed.first_row, end - placed.first_row},
                            found);
      }
      for (std::uint32_t& offset : found) offset += static_cast<std::uint32_t>(row - rows.begin);
      out.insert(out.end(), found.begin(), found.end());
    }
  }

  bool steps_forward() const override { return false; }

  Step step(io::PageReader& reader, Row row) const override {
    const PageSpan span = directory_.find(reader, row);
    const io::PageRef page = reader.get(part_, span.page);
    const PlacedFrame placed = frame_at(*page, span, row);
    const Step inner = placed.codec.access(placed.frame, row - placed.first_row);
    return step_to(*page, row, inner.symbol, base_row(reader, placed, inner.symbol) + inner.row);
  }

  void scan(io::PageReader& reader,
            const std::function<void(std::span<const Step>)>& sink) const override {
    for (Row row = 0; row < shape_.length;) {
      const PageSpan span = directory_.find(reader, row);
      const io::PageRef page = reader.get(part_, span.page, io::Reuse::kUnlikely);
      page->require(span.begin == row && span.end <= shape_.length, "its rows are out of place");
      while (row < span.end) {
        const PlacedFrame placed = frame_at(*page, span, row);
        page->require(placed.first_row == row, "its frames overlap");
        scan_frame(reader, placed, sink);
        row = placed.end_row();
      }
    }
  }

 private:
  /// One or both ends of a PendingExtension's rows. The ends lie in one frame.
  struct PendingEnds {
    const BwtCounter* counter;
    PendingExtension* extension;
    bool has_begin;
    bool has_end;
    PageSpan span;
    /// Any row of the frame.
    Row row;
    /// The ends as rows. After start_ranks() these are their ranks, unless `rank` is set.
    RowRange rows;
    /// Ends that follow each other in one page share it, and the first of them holds it.
    bool shares_page = false;
    io::PageRef held = {};
    const io::Page* page = nullptr;
    Row base = 0;
    const PendingRank* rank = nullptr;
  };

  void require_within_shard(RowRange rows) const {
    part_.require(rows.begin <= rows.end && rows.end <= shape_.length,
                  "its counters lead outside the shard");
  }

  /// Appends the extension's ends to `all`, or completes the extension if its symbol never occurs.
  void find_pages(PendingExtension& one, std::vector<PendingEnds>& all) const {
    const auto [begin, end] = one.rows;
    if (!alphabet_.contains(one.symbol)) {
      one.rows = rows_of(*one.reader, one.symbol);
      return;
    }
    const bool known = !all.empty() && all.back().counter == this &&
                       all.back().extension->reader == one.reader &&
                       all.back().span.contains(begin);
    const PageSpan span = known ? all.back().span : directory_.find(*one.reader, begin);
    // The borders between a page's frames are unknown until the page is read.
    if (end <= span.end && (slots_.count == 1 || end - begin == 1)) {
      all.push_back({this, &one, true, true, span, begin, one.rows, known});
      return;
    }
    all.push_back({this, &one, true, false, span, begin, {begin, begin}, known});
    const PageSpan last = end <= span.end ? span : directory_.find(*one.reader, end - 1);
    all.push_back({this, &one, false, true, last, end - 1, {end, end}, end <= span.end});
  }

  /// Gets every page. If a read has to wait for the disk, the remaining reads are started together.
  static void get_pages(std::span<PendingEnds> all) {
    bool requested = false;
    for (std::size_t index = 0; index < all.size(); ++index) {
      if (all[index].shares_page) {
        all[index].page = all[index - 1].page;
        continue;
      }
      io::PageReader& reader = *all[index].extension->reader;
      if (!requested && reader.wants_requests()) {
        requested = true;
        for (const PendingEnds& later : all.subspan(index)) {
          later.extension->reader->request(later.counter->part_, later.span.page);
        }
      }
      all[index].held = reader.get(all[index].counter->part_, all[index].span.page);
      all[index].page = all[index].held.get();
    }
  }

  void prefetch_header(const PendingEnds& ends) const {
    const std::size_t slot = slot_at(*ends.page, ends.span, ends.row).first;
    const std::uint8_t* const first = &ends.page->payload()[slots_.offset(slot)];
    for (std::size_t at = 0; at < kFrameHeaderBytes; at += 64) prefetch_line(first + at);
    const std::uint64_t group = (ends.span.page * slots_.count + slot) / kGroupFrames;
    group_counts_.prefetch(group_count_offset(group, ends.extension->symbol) / 8);
  }

  /// `ranks` must have spare capacity, since `ends` keeps a pointer into it.
  void start_ranks(PendingEnds& ends, std::vector<PendingRank>& ranks) const {
    const Symbol symbol = ends.extension->symbol;
    const PlacedFrame placed = frame_at(*ends.page, ends.span, ends.row, false);
    ends.base = base_row(*ends.extension->reader, placed, symbol);
    ends.rows = {ends.rows.begin - placed.first_row, ends.rows.end - placed.first_row};
    if (&placed.codec == &codec_) {
      ends.rank = &ranks.emplace_back(PendingRank{placed.frame, symbol, ends.rows});
    } else {
      ends.rows = placed.codec.rank(placed.frame, symbol, ends.rows);
    }
  }

  [[nodiscard]] std::uint64_t group_count_offset(std::uint64_t group, Symbol symbol) const {
    return (group * alphabet_.size() + alphabet_.number_of(symbol)) * bit_length(shape_.length);
  }

  /// Calls use() with the frames of the first and the last of `rows`, passing the same object twice
  /// if both rows lie in one frame. rows.end is thus ranked in the frame of the row before it.
  template <class Use>
  std::invoke_result_t<Use, PlacedFrame, PlacedFrame> with_frames(io::PageReader& reader,
                                                                  RowRange rows, LastPage* kept,
                                                                  const Use& use) const {
    LastPage own;
    auto& [span, page] = kept != nullptr ? *kept : own;
    const bool known = span.contains(rows.begin);
    const PageSpan first_span = known ? span : directory_.find(reader, rows.begin);
    const bool one_page = rows.end <= first_span.end;
    const PageSpan last_span = one_page ? first_span : directory_.find(reader, rows.end - 1);
    if (!one_page) {
      if (!known) reader.request(part_, first_span.page);
      reader.request(part_, last_span.page);
    }
    if (!known) page = reader.get(part_, first_span.page);
    span = first_span;
    const PlacedFrame first = frame_at(*page, span, rows.begin, !known);
    if (rows.end <= first.end_row()) return use(first, first);

    const io::PageRef last_page = one_page ? page : reader.get(part_, last_span.page);
    return use(first, frame_at(*last_page, last_span, rows.end - 1));
  }

  /// Appends every symbol of the alphabet with its extension of `rows`, which span several frames.
  void list_across(io::PageReader& reader, const PlacedFrame& first, const PlacedFrame& last,
                   RowRange rows, std::vector<Extension>& out) const {
    const std::size_t symbols = alphabet_.size();
    for (unsigned number = 0; number < symbols; ++number) {
      const Symbol symbol = alphabet_.symbol_at(number);
      out.push_back({symbol, {base_row(reader, first, symbol), base_row(reader, last, symbol)}});
    }
    const auto add_ranks = [&](const PlacedFrame& placed, Row RowRange::*end) {
      if (rows.*end == placed.first_row) return;
      placed.codec.list(placed.frame, {0, rows.*end - placed.first_row}, out);
      for (; out.size() > symbols; out.pop_back()) {
        const auto [symbol, ranks] = out.back();
        placed.frame.page.require(alphabet_.contains(symbol), "a symbol is not in the alphabet");
        out[alphabet_.number_of(symbol)].rows.*end += ranks.end;
      }
    };
    add_ranks(first, &RowRange::begin);
    add_ranks(last, &RowRange::end);
  }

  RowRange map_in_frame(io::PageReader& reader, const PlacedFrame& placed, RowRange rows,
                        Symbol symbol) const {
    const Row base = base_row(reader, placed, symbol);
    const RowRange ranks = placed.codec.rank(
        placed.frame, symbol, {rows.begin - placed.first_row, rows.end - placed.first_row});
    return {base + ranks.begin, base + ranks.end};
  }

  /// Returns the slot and the rows of the frame that holds `row`, which must lie in `span`.
  [[nodiscard]] std::pair<std::size_t, RowRange> slot_at(const io::Page& page, const PageSpan& span,
                                                         Row row) const {
    Row begin = span.begin;
    for (std::size_t slot = 0; slot + 1 < slots_.count; ++slot) {
      const Row end = span.begin + load<std::uint32_t>(&page.payload()[4 * slot]);
      if (row < end) return {slot, {begin, end}};
      begin = end;
    }
    return {slots_.count - 1, {begin, span.end}};
  }

  void prefetch_tables(const io::Page& page, std::size_t slot) const {
    const std::uint8_t* const first = &page.payload()[slots_.offset(slot)];
    for (std::size_t at = 0; at < slots_.bytes / kFrameTablesDivisor; at += 64) {
      prefetch_line(first + at);
    }
  }

  [[nodiscard]] PlacedFrame frame_at(const io::Page& page, const PageSpan& span, Row row,
                                     bool fetch_tables = true) const {
    const auto [slot, rows] = slot_at(page, span, row);
    if (fetch_tables) prefetch_tables(page, slot);
    const io::Bytes bytes = page.payload().subspan(slots_.offset(slot), slots_.bytes);
    const auto header = load<std::uint16_t>(bytes.data());
    const FrameCodec& codec = (header & kPlainFrameFlag) != 0 ? kPlainCodec : codec_;
    const std::size_t body = header % kPlainFrameFlag;
    page.require(body < bytes.size() && rows.end <= span.end && rows.size() <= codec.max_rows,
                 "a frame's header is wrong");
    return {{page, alphabet_, bytes.subspan(body), rows.size()},
            codec,
            bytes.subspan(sizeof(header)),
            (span.page * slots_.count + slot) / kGroupFrames,
            rows.begin};
  }

  /// Returns C + E + E′: the row to which LF maps the frame's first occurrence of `symbol`.
  Row base_row(io::PageReader& reader, const PlacedFrame& placed, Symbol symbol) const {
    placed.frame.page.require(alphabet_.contains(symbol), "a symbol is not in the alphabet");
    const unsigned symbols = alphabet_.size();
    const unsigned number = alphabet_.number_of(symbol);
    return group_counts_.bits(reader, group_count_offset(placed.group, symbol),
                              bit_length(shape_.length)) +
           with_best_instructions([&] { return read_frame_count(placed.counts, symbols, number); });
  }

  /// Corrects LF for separators. They keep their order under LF, except that the primary row's
  /// separator ends the text and maps to row 0, which moves each earlier separator one row down.
  [[nodiscard]] Step step_to(const io::Page& page, Row from, Symbol symbol, Row to) const {
    if (symbol == kSeparator && from <= shape_.primary_row) {
      to = from == shape_.primary_row ? 0 : to + 1;
    }
    page.require(to < shape_.length, "its counters lead outside the shard");
    return {symbol, to};
  }

  void scan_frame(io::PageReader& reader, const PlacedFrame& placed,
                  const std::function<void(std::span<const Step>)>& sink) const {
    std::vector<SymbolRun> runs;
    placed.codec.decode(placed.frame, runs);
    std::array<Row, kSymbols> next;
    next.fill(shape_.length);
    for (unsigned number = 0; number < alphabet_.size(); ++number) {
      const Symbol symbol = alphabet_.symbol_at(number);
      next[symbol] = base_row(reader, placed, symbol);
    }

    std::vector<Step> steps(kBwtScanSteps + SymbolRun::kMaxLength);
    std::size_t held = 0;
    Row row = placed.first_row;
    for (const SymbolRun run : runs) {
      for (unsigned left = run.length; left > 0; --left) {
        steps[held++] = step_to(placed.frame.page, row++, run.symbol, next[run.symbol]++);
      }
      if (held >= kBwtScanSteps || row == placed.end_row()) {
        sink({steps.data(), held});
        held = 0;
      }
    }
  }

  const FrameCodec& codec_;
  FrameSlots slots_;
  /// C + E: for each group and symbol, the row to which LF maps the symbol's first occurrence.
  io::Section group_counts_;
};

}  // namespace

std::unique_ptr<Counter> open_bwt_pages(const FrameCodec& codec, const io::PartFile& part,
                                        const ShardShape& shape) {
  return std::make_unique<BwtCounter>(codec, part, shape);
}

}  // namespace psidex::core::counting
