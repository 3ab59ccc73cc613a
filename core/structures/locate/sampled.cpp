#include "core/structures/locate/sampled.hpp"

#include <optional>

#include "core/structures/locate/sampled_arrays.hpp"
#include "core/structures/locate/sampled_marks.hpp"
#include "core/structures/locate/walks.hpp"

namespace psidex::core {
namespace {

class WalkingLocator final : public SampledLocator {
 public:
  WalkingLocator(const io::PartFile& part, const ShardShape& shape, const Counter& counter)
      : part_(part),
        length_(shape.length),
        counter_(counter),
        samples_(part, shape),
        directory_(part, shape.directory) {}

  bool locate(io::PageReader& reader, RowRange rows, const PositionSink& sink) const override {
    return locate_in_batches(rows, sink, [&](Row first, std::span<Position> cells) {
      locate_batch(reader, first, cells);
    });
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
    PageSpan requested;
    const auto request_marks = [&](Row row) {
      if (requested.contains(row)) return;
      requested = directory_.find(reader, row);
      reader.request(part_, requested.page);
    };
    PageSpan span;
    std::optional<MarkPage> page;
    const auto rank_if_marked = [&](Row row, std::uint64_t /*steps*/) {
      if (!page || !span.contains(row)) {
        span = directory_.find(reader, row);
        page.emplace(reader.get(part_, span.page), samples_.parameters.rate);
      }
      const std::optional<std::uint64_t> sample = page->rank_if_marked(row);
      part_.require(!sample || *sample < samples_.cells.size(), "it has more marks than samples");
      return sample;
    };
    // Until its sample is read, a cell holds the number of steps that its walk took.
    WalkBatch finished = walk_to_marks(reader, counter_, part_, samples_.parameters.rate, first,
                                       cells, request_marks, rank_if_marked);
    finished.sweep(
        reader, WalkBatch::sample_page_bits(part_.page_size()),
        [&](std::uint64_t sample) { samples_.cells.request(reader, sample); },
        [&](std::uint64_t sample, std::size_t number) {
          cells[number] = start_of_walk(samples_.cells.get(reader, sample), cells[number]);
          return false;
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

std::unique_ptr<SampledLocator> open_sampled_locator(const io::PartFile& locate_part,
                                                     const ShardShape& shape,
                                                     const Counter& counter) {
  return std::make_unique<WalkingLocator>(locate_part, shape, counter);
}

}  // namespace psidex::core
