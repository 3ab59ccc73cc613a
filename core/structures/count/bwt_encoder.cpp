#include <utility>

#include "core/format/page_directory.hpp"
#include "core/structures/count/bwt_pages.hpp"
#include "core/structures/count/frame_counts.hpp"
#include "io/buffer.hpp"

namespace psidex::core::counting {
namespace {

/// Buffers the runs that are not yet in a frame. A frame is cut only from a full window or at the
/// end of the BWT, so the pages do not depend on how the caller divides its input.
class RunWindow {
 public:
  explicit RunWindow(std::size_t capacity) : runs_(capacity + 1) {}

  /// Takes symbols until the window is full, and returns the remaining symbols.
  std::span<const Symbol> fill(std::span<const Symbol> symbols) {
    while (!symbols.empty() && !full()) {
      const std::span<const Symbol> chunk =
          symbols.first(std::min(symbols.size(), runs_.size() - 1 - closed_));
      SymbolRun* open = &runs_[closed_];
      unsigned last = open->length == 0 ? chunk.front() : open->symbol;
      unsigned length = open->length;
      for (const Symbol symbol : chunk) {
        // A branch here would be mispredicted at every run.
        const unsigned goes_on =
            unsigned{symbol == last} & unsigned{length != SymbolRun::kMaxLength};
        open += 1 - goes_on;
        length = (length & (0 - goes_on)) + 1;
        last = symbol;
        *open = {symbol, static_cast<std::uint16_t>(length)};
      }
      closed_ = static_cast<std::size_t>(open - runs_.data());
      symbols = symbols.subspan(chunk.size());
    }
    return symbols;
  }

  /// Ends the last run. No symbol may follow.
  void close() { closed_ += runs_[closed_].length > 0 ? 1 : 0; }

  [[nodiscard]] bool full() const { return closed_ + 1 == runs_.size(); }
  [[nodiscard]] std::span<const SymbolRun> runs() const { return runs_.span().first(closed_); }

  /// Drops the first `rows` rows of runs().
  void drop(std::uint64_t rows) {
    std::size_t whole = 0;
    for (; whole < closed_ && runs_[whole].length <= rows; ++whole) rows -= runs_[whole].length;
    runs_[whole].length = static_cast<std::uint16_t>(runs_[whole].length - rows);
    std::memmove(runs_.data(), &runs_[whole], (closed_ + 1 - whole) * sizeof(SymbolRun));
    closed_ -= whole;
  }

 private:
  /// The closed runs, followed by the run that may still grow.
  io::Buffer<SymbolRun> runs_;
  std::size_t closed_ = 0;
};

/// Returns the longest prefix of `runs` that has at most `rows` rows.
std::span<const SymbolRun> runs_within(std::span<const SymbolRun> runs, std::uint64_t rows) {
  std::size_t count = 0;
  for (; count < runs.size() && runs[count].length <= rows; ++count) rows -= runs[count].length;
  return runs.first(count);
}

std::uint64_t rows_in(std::span<const SymbolRun> runs) {
  std::uint64_t rows = 0;
  for (const SymbolRun run : runs) rows += run.length;
  return rows;
}

class BwtEncoder final : public CountEncoder {
 public:
  BwtEncoder(const FrameCodec& codec, io::PartWriter& part, const ShardShape& shape,
             const Histogram& histogram)
      : codec_(codec),
        part_(part),
        row_width_(bit_length(shape.length)),
        slots_(part.payload_size()),
        alphabet_(histogram),
        directory_(part, shape.directory),
        encoder_(codec.make_encoder(alphabet_)),
        plain_encoder_(kPlainCodec.make_encoder(alphabet_)),
        // No code spends less than a bit on a run.
        window_(std::min(codec.max_runs, 8 * slots_.bytes)),
        runs_to_try_(slots_.bytes),
        in_group_(alphabet_.size()),
        page_(part.payload_size()) {
    write_first_rows(part, shape, histogram);
    Row row = 0;
    for (const std::uint64_t count : histogram) {
      if (count > 0) group_rows_.push_back(std::exchange(row, row + count));
    }
  }

  void add(std::span<const Symbol> symbols) override {
    while (!(symbols = window_.fill(symbols)).empty()) write_frame();
  }

  void finish() override {
    if (window_.full()) write_frame();
    window_.close();
    while (!window_.runs().empty()) write_frame();
    if (page_rows_ > 0) write_page();
    group_counts_.align(8);
    group_counts_.drain_to(part_.section(kGroupCountsSection));
    directory_.finish();
  }

 private:
  void write_frame() {
    if (frames_ % kGroupFrames == 0) start_group();
    BitWriter counts;
    write_frame_counts(in_group_, counts);
    const std::size_t body = sizeof(std::uint16_t) + counts.bytes().size();
    const std::size_t room = slots_.bytes - body;

    std::span<const SymbolRun> runs;
    if (&codec_ != &kPlainCodec) runs = encode_what_fits(8 * room);
    const std::uint64_t capacity = plain_capacity(alphabet_, room);
    const bool plain = runs.size() < window_.runs().size() && rows_in(runs) < capacity;
    if (plain) runs = encode_plain(capacity);

    const std::size_t slot = frames_++ % slots_.count;
    std::uint8_t* frame = &page_[slots_.offset(slot)];
    store(frame, static_cast<std::uint16_t>(body | (plain ? kPlainFrameFlag : 0U)));
    std::ranges::copy(counts.bytes(), frame + sizeof(std::uint16_t));
    std::ranges::copy(body_.bytes(), frame + body);

    for (const SymbolRun run : runs) in_group_[alphabet_.number_of(run.symbol)] += run.length;
    const std::uint64_t rows = rows_in(runs);
    window_.drop(rows);
    page_rows_ += rows;
    for (std::size_t later = slot; later + 1 < slots_.count; ++later) {
      store(&page_[4 * later], static_cast<std::uint32_t>(page_rows_));
    }
    if (slot + 1 == slots_.count) write_page();
  }

  /// Encodes into body_ about as many runs as fit in `room` bits, and returns those runs. The size
  /// is nearly linear in the number of runs, so the secant method needs two or three trials.
  std::span<const SymbolRun> encode_what_fits(std::uint64_t room) {
    struct Trial {
      std::uint64_t runs;
      std::uint64_t bits;
    };
    const std::uint64_t slack = room / codec_.slack_divisor;
    const std::uint64_t aim = room - slack / 2;
    std::span<const SymbolRun> usable = window_.runs();
    Trial fits{0, 0};
    Trial too_long{usable.size() + 1, 0};
    for (unsigned round = 0; fits.bits < room - slack; ++round) {
      const std::uint64_t wanted = std::clamp(runs_to_try_, fits.runs + 1, too_long.runs - 1);
      const std::span<const SymbolRun> runs = runs_within(usable.first(wanted), codec_.max_rows);
      if (runs.size() < wanted) too_long = {runs.size() + 1, 0};
      trial_.clear();
      encoder_->encode(runs, trial_);
      (trial_.size() <= room ? fits : too_long) = Trial{runs.size(), trial_.size()};
      if (trial_.size() <= room) std::swap(trial_, body_);
      if (fits.runs + 1 >= too_long.runs) break;

      if (too_long.bits == 0) {
        runs_to_try_ = fits.runs * aim / fits.bits + (std::uint64_t{1} << std::min(round, 20U));
      } else if (round >= 4 && round % 2 == 0) {
        runs_to_try_ = (fits.runs + too_long.runs) / 2;
      } else {
        runs_to_try_ = fits.runs + (too_long.runs - fits.runs) * (aim - std::min(aim, fits.bits)) /
                                       (too_long.bits - fits.bits);
      }
    }
    runs_to_try_ = fits.runs;
    return usable.first(fits.runs);
  }

  /// Encodes the next `rows` rows, or all that are left, into body_, and returns their runs.
  std::span<const SymbolRun> encode_plain(std::uint64_t rows) {
    const std::span<const SymbolRun> whole = runs_within(window_.runs(), rows);
    plain_runs_.assign(whole.begin(), whole.end());
    if (whole.size() < window_.runs().size()) {
      append_rows(plain_runs_, window_.runs()[whole.size()].symbol, rows - rows_in(whole));
    }
    body_.clear();
    plain_encoder_->encode(plain_runs_, body_);
    return plain_runs_;
  }

  void start_group() {
    for (std::size_t number = 0; number < in_group_.size(); ++number) {
      group_rows_[number] += std::exchange(in_group_[number], 0);
      group_counts_.write(group_rows_[number], row_width_);
    }
    group_counts_.drain_to(part_.section(kGroupCountsSection));
  }

  void write_page() {
    part_.append_page(page_);
    directory_.add_page(std::exchange(page_rows_, 0));
    std::ranges::fill(page_, 0);
  }

  const FrameCodec& codec_;
  io::PartWriter& part_;
  unsigned row_width_;
  FrameSlots slots_;
  Alphabet alphabet_;
  PageDirectoryWriter directory_;
  std::unique_ptr<FrameEncoder> encoder_;
  std::unique_ptr<FrameEncoder> plain_encoder_;

  RunWindow window_;
  std::uint64_t runs_to_try_;
  BitWriter trial_;
  BitWriter body_;
  std::vector<SymbolRun> plain_runs_;

  /// C + E and E′, each indexed by a symbol's number in the alphabet.
  std::vector<Row> group_rows_;
  std::vector<std::uint64_t> in_group_;
  BitWriter group_counts_;

  std::uint64_t frames_ = 0;
  std::vector<std::uint8_t> page_;
  std::uint64_t page_rows_ = 0;
};

}  // namespace

std::unique_ptr<CountEncoder> make_bwt_encoder(const FrameCodec& codec, io::PartWriter& part,
                                               const ShardShape& shape,
                                               const Histogram& histogram) {
  return std::make_unique<BwtEncoder>(codec, part, shape, histogram);
}

}  // namespace psidex::core::counting
