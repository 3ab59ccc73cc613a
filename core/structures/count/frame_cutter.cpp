#include "core/structures/count/frame_cutter.hpp"

#include <cstring>
#include <deque>
#include <utility>

#include "core/structures/count/frame_counts.hpp"
#include "io/buffer.hpp"

namespace psidex::core::counting {
namespace {

/// Buffers the runs that are not yet in a frame. A frame is cut only from a full window or at the
/// end of the range, so the pages do not depend on how the caller divides its input.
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

/// Bounds the size of the next frame's E′, which counts the earlier frames of its group. Only the
/// first range knows where its groups start. In a later one, any frame may be the last of its
/// group.
class CountsBound {
 public:
  CountsBound(const Histogram& histogram, bool is_first_range) : is_first_range_(is_first_range) {
    for (const std::uint64_t count : histogram) {
      if (count > 0) most_.push_back(std::min(count, (kGroupFrames - 1) * kMaxFrameRows));
    }
    sums_.resize(most_.size());
  }

  [[nodiscard]] std::size_t bytes() const {
    BitWriter counts;
    write_frame_counts(is_first_range_ || recent_.size() == kGroupFrames - 1 ? sums_ : most_,
                       counts);
    return counts.bytes().size();
  }

  void add(const std::vector<std::uint32_t>& counts) {
    recent_.push_back(counts);
    for (std::size_t number = 0; number < sums_.size(); ++number) sums_[number] += counts[number];
    if (recent_.size() < kGroupFrames) return;
    do {
      for (std::size_t number = 0; number < sums_.size(); ++number) {
        sums_[number] -= recent_.front()[number];
      }
      recent_.pop_front();
    } while (is_first_range_ && !recent_.empty());
  }

 private:
  bool is_first_range_;
  std::vector<std::uint64_t> most_;
  /// The counts of the frames that may share the next frame's group, and their sums.
  std::deque<std::vector<std::uint32_t>> recent_;
  std::vector<std::uint64_t> sums_;
};

class FrameCutter {
 public:
  FrameCutter(const FrameCodec& codec, const Histogram& histogram, bool is_first_range,
              std::size_t frame_bytes, const std::function<void(const FrameBody&)>& sink)
      : codec_(codec),
        frame_bytes_(frame_bytes),
        sink_(sink),
        alphabet_(histogram),
        counts_bound_(histogram, is_first_range),
        encoder_(codec.make_encoder(alphabet_)),
        plain_encoder_(kPlainCodec.make_encoder(alphabet_)),
        // No code spends less than a bit on a run.
        window_(std::min(codec.max_runs, 8 * frame_bytes)),
        runs_to_try_(frame_bytes) {}

  void add(std::span<const Symbol> symbols) {
    while (!(symbols = window_.fill(symbols)).empty()) cut_frame();
  }

  void finish() {
    if (window_.full()) cut_frame();
    window_.close();
    while (!window_.runs().empty()) cut_frame();
  }

 private:
  void cut_frame() {
    const std::size_t room = frame_bytes_ - sizeof(std::uint16_t) - counts_bound_.bytes();
    std::span<const SymbolRun> runs;
    if (&codec_ != &kPlainCodec) runs = encode_what_fits(8 * room);
    const std::uint64_t capacity = plain_capacity(alphabet_, room);
    frame_.is_plain = runs.size() < window_.runs().size() && rows_in(runs) < capacity;
    if (frame_.is_plain) runs = encode_plain(capacity);

    frame_.bytes.assign(body_.bytes().begin(), body_.bytes().end());
    frame_.counts.assign(alphabet_.size(), 0);
    for (const SymbolRun run : runs) frame_.counts[alphabet_.number_of(run.symbol)] += run.length;
    window_.drop(rows_in(runs));
    counts_bound_.add(frame_.counts);
    sink_(frame_);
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

  const FrameCodec& codec_;
  std::size_t frame_bytes_;
  const std::function<void(const FrameBody&)>& sink_;
  Alphabet alphabet_;
  CountsBound counts_bound_;
  std::unique_ptr<FrameEncoder> encoder_;
  std::unique_ptr<FrameEncoder> plain_encoder_;

  RunWindow window_;
  std::uint64_t runs_to_try_;
  BitWriter trial_;
  BitWriter body_;
  std::vector<SymbolRun> plain_runs_;
  FrameBody frame_;
};

}  // namespace

void cut_frames(const FrameCodec& codec, const BwtSource& bwt, RowRange rows,
                std::size_t frame_bytes, const std::function<void(const FrameBody&)>& sink) {
  FrameCutter cutter(codec, bwt.histogram, rows.begin == 0, frame_bytes, sink);
  bwt.scan(rows, [&](std::span<const Symbol> symbols) { cutter.add(symbols); });
  cutter.finish();
}

}  // namespace psidex::core::counting
