#include <algorithm>
#include <string>

#include "core/format/page_directory.hpp"
#include "core/structures/count/alphabet.hpp"
#include "core/structures/count/psi.hpp"
#include "io/varint.hpp"

namespace psidex::core::counting {
namespace {

/// The block size of each symbol's spool.
constexpr std::size_t kPsiSpoolBytes = std::size_t{8} << 10;

/// The numbers [first, first + length).
struct NumberRun {
  std::uint64_t first = 0;
  std::uint64_t length = 0;

  [[nodiscard]] std::uint64_t end() const { return first + length; }
};

/// Packs ascending keys, one for each row, into pages.
class PsiPageWriter {
 public:
  PsiPageWriter(io::PartWriter& part, DirectoryKind directory)
      : part_(part), directory_(part, directory) {}

  void add(NumberRun keys) {
    if (!group_.empty() && group_.back().end() == keys.first) {
      group_.back().length += keys.length;
      return;
    }
    if (group_.size() == kPsiGroupRuns) end_group();
    group_.push_back(keys);
  }

  void finish() {
    end_group();
    end_page();
    directory_.finish();
  }

 private:
  struct Sample {
    std::uint64_t key;
    Row row;
    std::uint64_t offset;
  };

  void end_group() {
    code_group();
    Sample sample{group_.front().first, rows_, codes_.size()};
    if (!samples_.empty()) {
      const std::uint64_t sample_bits = (samples_.size() + 1) * header_up_to(sample).sample_width();
      if (sample_bits + codes_.size() + group_codes_.size() >
          8 * (part_.payload_size() - sizeof(PsiPageHeader))) {
        end_page();
        sample.offset = 0;
      }
    }
    samples_.push_back(sample);
    codes_.append(group_codes_);
    page_runs_ += static_cast<std::uint32_t>(group_.size());
    for (const NumberRun& run : group_) rows_ += run.length;
    group_.clear();
  }

  void code_group() {
    const auto gap_before = [&](std::size_t run) {
      return group_[run].first - group_[run - 1].end();
    };
    std::uint64_t delta_total = 0;
    unsigned width = 1;
    for (std::size_t run = 1; run < group_.size(); ++run) {
      delta_total += delta_bits(gap_before(run));
      width = std::max(width, bit_length(gap_before(run)));
    }
    const bool fixed = 6 + width * (group_.size() - 1) < delta_total;
    group_codes_.clear();
    group_codes_.write(fixed ? 1 : 0, 1);
    if (fixed) group_codes_.write(width, 6);
    group_codes_.write_gamma(group_.front().length);
    for (std::size_t run = 1; run < group_.size(); ++run) {
      if (fixed) {
        group_codes_.write(gap_before(run), width);
      } else {
        group_codes_.write_delta(gap_before(run));
      }
      group_codes_.write_gamma(group_[run].length);
    }
  }

  /// Returns the header that the page would have if `last` were its last sample.
  [[nodiscard]] PsiPageHeader header_up_to(const Sample& last) const {
    const Sample& first = samples_.front();
    const auto width = [](std::uint64_t value) {
      return static_cast<std::uint8_t>(bit_length(value));
    };
    return {first.key,
            first.row,
            page_runs_,
            width(last.key - first.key),
            width(last.row - first.row),
            width(last.offset),
            0};
  }

  void end_page() {
    const PsiPageHeader header = header_up_to(samples_.back());
    BitWriter page;
    page.write_value(header);
    for (const Sample& sample : samples_) {
      page.write(sample.key - header.first_key, header.key_width);
      page.write(sample.row - header.first_row, header.row_width);
      page.write(sample.offset, header.offset_width);
    }
    page.append(codes_);
    part_.append_page(page.bytes());
    part_.section(kPsiKeysSection).push(header.first_key);
    directory_.add_page(rows_ - header.first_row);
    samples_.clear();
    codes_.clear();
    page_runs_ = 0;
  }

  io::PartWriter& part_;
  PageDirectoryWriter directory_;
  std::vector<NumberRun> group_;
  BitWriter group_codes_;
  /// The number of rows before group_.
  Row rows_ = 0;
  std::vector<Sample> samples_;
  BitWriter codes_;
  std::uint32_t page_runs_ = 0;
};

/// Distributes the BWT's runs by symbol, and then reads the runs back one symbol at a time.
class PsiEncoder {
 public:
  PsiEncoder(io::PartWriter& part, const ShardShape& shape, const Histogram& histogram)
      : part_(part), shape_(shape), pool_(part.scratch(), kPsiSpoolBytes) {
    write_first_rows(part, shape, histogram);
    spools_.reserve(kSymbols);
    for (std::size_t symbol = 0; symbol < kSymbols; ++symbol) spools_.emplace_back(pool_);
  }

  void add(std::span<const Symbol> symbols) {
    for (const Symbol symbol : symbols) {
      const Row row = run_.end();
      // The primary row is Ψ(0), and row 0 has a key of its own, so the primary row is left out.
      if (row == shape_.primary_row) {
        start_run(row + 1, symbol);
        continue;
      }
      if (symbol != symbol_) start_run(row, symbol);
      ++run_.length;
    }
  }

  void finish() {
    start_run(run_.end(), kSeparator);
    PsiPageWriter pages(part_, shape_.directory);
    pages.add({0, 1});
    for (Symbol symbol = 0; symbol < kSymbols; ++symbol) {
      // The spool is moved out, so that its buffers return to the pool for the next symbol.
      io::Spool spool = std::move(spools_[symbol]);
      const auto next_byte = [&] { return spool.pop<std::uint8_t>(); };
      for (NumberRun rows; !spool.empty();) {
        rows.first = rows.end() + io::read_varint(next_byte).value_or(0);
        rows.length = io::read_varint(next_byte).value_or(0);
        pages.add({psi_key(shape_.length, symbol, rows.first), rows.length});
      }
    }
    pages.finish();
  }

 private:
  void start_run(Row row, Symbol symbol) {
    if (run_.length > 0) {
      std::string bytes;
      io::append_varint(bytes, run_.first - std::exchange(spooled_ends_[symbol_], run_.end()));
      io::append_varint(bytes, run_.length);
      for (const char byte : bytes) spools_[symbol_].push(byte);
    }
    run_ = {row, 0};
    symbol_ = symbol;
  }

  io::PartWriter& part_;
  ShardShape shape_;
  io::SpoolPool pool_;
  /// For each symbol c, the runs of BWT rows that hold c: the values of Ψ over the rows of c.
  std::vector<io::Spool> spools_;
  std::array<Row, kSymbols> spooled_ends_{};
  NumberRun run_;
  Symbol symbol_ = kSeparator;
};

}  // namespace

void write_psi(io::PartWriter& part, const BwtSource& bwt) {
  PsiEncoder encoder(part, bwt.shape, bwt.histogram);
  bwt.scan({0, bwt.shape.length}, [&](std::span<const Symbol> symbols) { encoder.add(symbols); });
  encoder.finish();
}

}  // namespace psidex::core::counting
