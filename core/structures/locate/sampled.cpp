#include "core/structures/locate/sampled.hpp"

#include <fmt/format.h>

#include <optional>
#include <vector>

#include "core/structures/locate/sampled_arrays.hpp"
#include "core/structures/locate/sampled_marks.hpp"
#include "core/structures/locate/sampled_walks.hpp"
#include "psidex/error.hpp"

namespace psidex::core {
namespace {

/// Batches grow from this size, so that a sink that stops early wastes few walks.
constexpr std::size_t kFirstLocateBatch = 1024;

class WalkingLocator final : public SampledLocator {
 public:
  WalkingLocator(const io::PartFile& part, const ShardShape& shape, const Counter& counter)
      : part_(part),
        length_(shape.length),
        counter_(counter),
        samples_(part, shape),
        directory_(part, shape.directory) {}

  bool locate(io::PageReader& reader, RowRange rows, const PositionSink& sink) const override {
    std::vector<Position> cells;
    for (std::size_t batch = kFirstLocateBatch; !rows.empty(); rows.begin += cells.size()) {
      cells.resize(std::min(batch, rows.size()));
      locate_batch(reader, rows.begin, cells);
      if (!sink(cells)) return false;
      batch = std::min(8 * batch, WalkBatch::kMaxWalks);
    }
    return true;
  }

  void request(io::PageReader& reader, RowRange rows) const override {
    if (!rows.empty()) directory_.request(reader, rows.begin);
  }

  /// An average walk takes rate / 2 steps, and each step also looks for a mark.
  [[nodiscard]] double cost(std::uint64_t rows) const override {
    return static_cast<double>(rows) * static_cast<double>(samples_.parameters.rate);
  }

  [[nodiscard]] std::uint64_t cells_per_page() const override { return 0; }

  [[nodiscard]] Row row_of(io::PageReader& reader, Position position) const override {
    const std::uint64_t rate = samples_.parameters.inverse_rate;
    const bool forward = counter_.steps_forward();
    const std::uint64_t sample = forward ? position / rate : divide_up(position, rate);
    // Position n has the same row as position 0.
    Row row = samples_.inverse.get(reader, sample % samples_.inverse.size());
    const Position start = std::min(sample * rate, length_);
    for (std::uint64_t left = forward ? position - start : start - position; left > 0; --left) {
      row = counter_.step(reader, row).row;
    }
    return row;
  }

 private:
  void locate_batch(io::PageReader& reader, Row first, std::span<Position> cells) const {
    WalkBatch walks;
    for (std::size_t number = 0; number < cells.size(); ++number) walks.add(first + number, number);
    // Until its sample is read, a cell holds the number of steps that its walk took.
    WalkBatch finished;
    for (std::uint64_t steps = 0; !walks.empty(); ++steps) {
      part_.require(steps < samples_.parameters.rate, "a walk meets no sample");
      end_marked_walks(reader, walks, [&](std::uint64_t sample, std::size_t number) {
        part_.require(sample < samples_.cells.size(), "it has more marks than samples");
        finished.add(sample, number);
        cells[number] = steps;
      });
      walks.step(reader, counter_, part_.page_size(), [](Symbol, std::size_t) { return true; });
    }
    finished.sweep(
        reader, WalkBatch::sample_page_bits(part_.page_size()),
        [&](std::uint64_t sample) { samples_.cells.request(reader, sample); },
        [&](std::uint64_t sample, std::size_t number) {
          cells[number] = start_of_walk(samples_.cells.get(reader, sample), cells[number]);
          return false;
        });
  }

  /// Ends each walk that stands on a marked row, and calls on_mark(sample, number) for it.
  template <class OnMark>
  void end_marked_walks(io::PageReader& reader, WalkBatch& walks, const OnMark& on_mark) const {
    PageSpan requested;
    PageSpan span;
    std::optional<MarkPage> page;
    walks.sweep(
        reader, WalkBatch::row_page_bits(part_.page_size()),
        [&](Row row) {
          if (requested.contains(row)) return;
          requested = directory_.find(reader, row);
          reader.request(part_, requested.page);
        },
        [&](Row row, std::size_t number) {
          if (!page || !span.contains(row)) {
            span = directory_.find(reader, row);
            page.emplace(reader.get(part_, span.page), samples_.parameters.rate);
          }
          const std::optional<std::uint64_t> sample = page->rank_if_marked(row);
          if (sample) on_mark(*sample, number);
          return !sample;
        });
  }

  [[nodiscard]] Position start_of_walk(std::uint64_t sample, std::uint64_t steps) const {
    const Position end = sample * samples_.parameters.rate;
    Position start = end + steps;
    if (counter_.steps_forward()) start = (end == 0 && steps > 0 ? length_ : end) - steps;
    part_.require(start < length_, "a walk leaves the text");
    return start;
  }

  const io::PartFile& part_;
  std::uint64_t length_;
  const Counter& counter_;
  Samples samples_;
  PageDirectory directory_;
};

}  // namespace

void check_sample_rate(std::uint64_t rate) {
  if (rate == 0 || rate > kMaxSampleRate) {
    throw UsageError(
        fmt::format("the sample rate is {}; choose one from 1 to {}", rate, kMaxSampleRate));
  }
}

std::unique_ptr<SampledLocator> open_sampled_locator(const io::PartFile& locate_part,
                                                     const ShardShape& shape,
                                                     const Counter& counter) {
  return std::make_unique<WalkingLocator>(locate_part, shape, counter);
}

}  // namespace psidex::core
