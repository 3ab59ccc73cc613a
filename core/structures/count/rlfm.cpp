// The runs codec makes each frame a run-length FM-index (Mäkinen and Navarro): a wavelet tree of
// the run heads (S), the run lengths in row order (B), and the lengths grouped by symbol (B′).

#include "core/structures/count/byte_code.hpp"
#include "core/structures/count/tree.hpp"

namespace psidex::core::counting {
namespace {

constexpr std::uint64_t kLengthsPerSample = 32;
constexpr unsigned kRunsFieldBits = 24;
/// The header holds the number of runs, and the byte offsets of B′ and of S.
constexpr std::uint64_t kRunsHeaderBytes = 3 * kRunsFieldBits / 8;

/// Appends a list that LengthList reads. The codes must take less than 2^kRunsFieldBits bits.
void write_length_list(std::span<const std::uint32_t> lengths, std::uint64_t rows, BitWriter& out) {
  std::uint64_t bits = 0;
  for (const std::uint32_t length : lengths) bits += gamma_bits(length);
  const unsigned offset_width = bit_length(bits);
  out.write(offset_width, 5);
  std::uint64_t sum = 0;
  std::uint64_t place = 0;
  for (std::size_t index = 0; index <= lengths.size(); ++index) {
    if (index % kLengthsPerSample == 0) {
      out.write(sum, bit_length(rows));
      out.write(place, offset_width);
    }
    if (index == lengths.size()) break;
    sum += lengths[index];
    place += gamma_bits(lengths[index]);
  }
  for (const std::uint32_t length : lengths) out.write_gamma(length);
  out.align(8);
}

/// γ-coded lengths with samples of their prefix sums: a sparse bit vector with rank and select.
class LengthList {
 public:
  /// Reads the list of `count` lengths that starts at byte `offset` of the frame.
  LengthList(const Frame& frame, std::uint64_t offset, std::uint64_t count)
      : bytes_(frame.body),
        sum_width_(bit_length(frame.rows)),
        offset_width_(static_cast<unsigned>(read_field(bytes_, 8 * offset, 5))),
        samples_(count / kLengthsPerSample + 1),
        first_sample_(8 * offset + 5) {}

  /// Returns the sum of the first `count` lengths.
  [[nodiscard]] std::uint64_t sum(std::uint64_t count) const {
    std::uint64_t total = sum_at(count / kLengthsPerSample);
    BitReader lengths = lengths_from(count / kLengthsPerSample);
    for (count %= kLengthsPerSample; count > 0; --count) total += lengths.read_gamma();
    return total;
  }

  struct Place {
    std::uint64_t run;
    std::uint64_t rows_into_run;
  };

  /// Returns the run that holds `row`.
  [[nodiscard]] Place find(Row row) const {
    const std::uint64_t sample =
        last_up_to(row, samples_, [&](std::uint64_t at) { return sum_at(at); });
    Place place{sample * kLengthsPerSample, row - sum_at(sample)};
    BitReader lengths = lengths_from(sample);
    for (std::uint64_t left = kLengthsPerSample; left > 1; --left, ++place.run) {
      const std::uint64_t length = lengths.read_gamma();
      if (place.rows_into_run < length) break;
      place.rows_into_run -= length;
    }
    return place;
  }

  [[nodiscard]] BitReader lengths_from(std::uint64_t sample) const {
    const std::uint64_t place = read_field(bytes_, offset_of(sample) + sum_width_, offset_width_);
    return BitReader(bytes_, offset_of(samples_) + place);
  }

 private:
  [[nodiscard]] std::uint64_t offset_of(std::uint64_t sample) const {
    return first_sample_ + sample * (sum_width_ + offset_width_);
  }
  [[nodiscard]] std::uint64_t sum_at(std::uint64_t sample) const {
    return read_field(bytes_, offset_of(sample), sum_width_);
  }

  io::Bytes bytes_;
  unsigned sum_width_;
  unsigned offset_width_;
  std::uint64_t samples_;
  std::uint64_t first_sample_;
};

class RunsFrame {
 public:
  explicit RunsFrame(const Frame& frame)
      : frame_(frame),
        runs_(header_field(0)),
        in_row_order_(frame, kRunsHeaderBytes, runs_),
        by_symbol_(frame, header_field(1), runs_),
        symbols_(frame.page, frame.body.subspan(std::min(header_field(2), frame.body.size())),
                 runs_) {}

  [[nodiscard]] RowRange rank(Symbol symbol, RowRange rows) const {
    const std::uint64_t before = rank_at(symbol, rows.begin);
    return {before, rows.empty() ? before : rank_at(symbol, rows.end)};
  }

  void list(RowRange rows, std::vector<Extension>& out) const {
    // The rows overlap runs [first.run, last.run], and may cover only part of the outer two.
    const auto first = in_row_order_.find(rows.begin);
    const auto last = in_row_order_.find(rows.end - 1);
    const Symbol first_symbol = symbols_.access(first.run).symbol;
    const Symbol last_symbol = symbols_.access(last.run).symbol;
    symbols_.list({first.run, last.run + 1}, [&](const Tree<ByteCode>::Found& found) {
      const std::uint64_t origin = by_symbol_.sum(found.first_place);
      const auto rows_of_runs = [&](std::uint64_t runs) {
        return by_symbol_.sum(found.first_place + runs) - origin;
      };
      out.push_back(
          {found.symbol,
           {rows_of_runs(found.ranks.begin) +
                (found.symbol == first_symbol ? first.rows_into_run : 0),
            found.symbol == last_symbol ? rows_of_runs(found.ranks.end - 1) + last.rows_into_run + 1
                                        : rows_of_runs(found.ranks.end)}});
    });
  }

  [[nodiscard]] Step access(Row row) const {
    const auto [run, rows_into_run] = in_row_order_.find(row);
    const auto found = symbols_.access(run);
    return {found.symbol, rows_before(found) + rows_into_run};
  }

  void decode(std::vector<SymbolRun>& runs) const {
    BitReader lengths = in_row_order_.lengths_from(0);
    std::uint64_t left = frame_.rows;
    symbols_.for_each([&](Symbol symbol) {
      const std::uint64_t length = lengths.read_gamma();
      frame_.page.require(length <= left, "a frame's runs are too long");
      append_rows(runs, symbol, length);
      left -= length;
    });
    frame_.page.require(left == 0, "a frame's runs are too short");
  }

 private:
  [[nodiscard]] std::size_t header_field(unsigned index) const {
    return read_field(frame_.body, index * kRunsFieldBits, kRunsFieldBits);
  }

  [[nodiscard]] std::uint64_t rank_at(Symbol symbol, Row row) const {
    if (row == 0) return 0;
    const auto [run, rows_into_run] = in_row_order_.find(row - 1);
    const auto found = symbols_.rank(symbol, {run, run + 1});
    return rows_before(found) + (found.ranks.empty() ? 0 : rows_into_run + 1);
  }

  /// Returns the number of rows in the symbol's earlier runs.
  [[nodiscard]] std::uint64_t rows_before(const Tree<ByteCode>::Found& found) const {
    return by_symbol_.sum(found.first_place + found.ranks.begin) -
           by_symbol_.sum(found.first_place);
  }

  const Frame& frame_;
  std::uint64_t runs_;
  LengthList in_row_order_;
  /// Ordered by the runs' places in symbols_.
  LengthList by_symbol_;
  Tree<ByteCode> symbols_;
};

class RunsEncoder final : public FrameEncoder {
 public:
  explicit RunsEncoder(const Alphabet& alphabet) : tree_encoder_(alphabet) {}

  void encode(std::span<const SymbolRun> runs, BitWriter& out) override {
    run_heads_.clear();
    lengths_.clear();
    std::uint64_t rows = 0;
    for (const SymbolRun run : runs) {
      if (run_heads_.empty() || run_heads_.back().symbol != run.symbol) {
        run_heads_.push_back({run.symbol, 1});
        lengths_.push_back(0);
      }
      lengths_.back() += run.length;
      rows += run.length;
    }
    tree_.clear();
    tree_encoder_.encode(run_heads_, tree_);

    std::array<std::uint32_t, kSymbols> seen{};
    by_symbol_.resize(lengths_.size());
    for (std::size_t run = 0; run < run_heads_.size(); ++run) {
      const Symbol symbol = run_heads_[run].symbol;
      by_symbol_[tree_encoder_.builder().first_place(symbol) + seen[symbol]++] = lengths_[run];
    }

    lists_.clear();
    out.write(run_heads_.size(), kRunsFieldBits);
    for (const auto* lengths : {&lengths_, &by_symbol_}) {
      write_length_list(*lengths, rows, lists_);
      out.write(kRunsHeaderBytes + lists_.size() / 8, kRunsFieldBits);
    }
    out.append(lists_);
    out.append(tree_);
  }

 private:
  TreeEncoder<ByteCode> tree_encoder_;
  std::vector<SymbolRun> run_heads_;
  std::vector<std::uint32_t> lengths_;
  std::vector<std::uint32_t> by_symbol_;
  BitWriter tree_;
  BitWriter lists_;
};

}  // namespace

// A run takes at least four bits, so no frame has more than 2^16 runs.
constinit const FrameCodec kRunsCodec =
    frame_codec<RunsEncoder, RunsFrame>(kMaxFrameRows, std::size_t{1} << 16, 256);

}  // namespace psidex::core::counting
