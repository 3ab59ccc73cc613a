#include <memory>
#include <stdexcept>
#include <utility>

#include "core/format/page_directory.hpp"
#include "core/structures/count/frame_counts.hpp"
#include "core/structures/count/frame_cutter.hpp"
#include "io/parallel.hpp"

namespace psidex::core::counting {
namespace {

constexpr std::size_t kFrameSpoolBlockBytes = std::size_t{64} << 10;

/// Gives each frame its counters, and writes the pages, their directory and E.
class FramePager {
 public:
  FramePager(io::PartWriter& part, const BwtSource& bwt)
      : part_(part),
        row_width_(bit_length(bwt.shape.length)),
        slots_(part.payload_size()),
        directory_(part, bwt.shape.directory),
        page_(part.payload_size()) {
    write_first_rows(part, bwt.shape, bwt.histogram);
    Row row = 0;
    for (const std::uint64_t count : bwt.histogram) {
      if (count > 0) group_rows_.push_back(std::exchange(row, row + count));
    }
    in_group_.resize(group_rows_.size());
  }

  void add(const FrameBody& body) {
    if (frames_ % kGroupFrames == 0) start_group();
    BitWriter counts;
    write_frame_counts(in_group_, counts);
    const std::size_t offset = sizeof(std::uint16_t) + counts.bytes().size();
    if (offset + body.bytes.size() > slots_.bytes) throw std::logic_error("a frame is too long");

    const std::size_t slot = frames_++ % slots_.count;
    std::uint8_t* frame = &page_[slots_.offset(slot)];
    store(frame, static_cast<std::uint16_t>(offset | (body.is_plain ? kPlainFrameFlag : 0U)));
    std::ranges::copy(counts.bytes(), frame + sizeof(std::uint16_t));
    std::ranges::copy(body.bytes, frame + offset);

    for (std::size_t number = 0; number < in_group_.size(); ++number) {
      in_group_[number] += body.counts[number];
      page_rows_ += body.counts[number];
    }
    for (std::size_t later = slot; later + 1 < slots_.count; ++later) {
      store(&page_[4 * later], static_cast<std::uint32_t>(page_rows_));
    }
    if (slot + 1 == slots_.count) write_page();
  }

  /// Adds the frames that park_frame() has written.
  void add(io::Spool& parked) {
    for (FrameBody body{.counts = std::vector<std::uint32_t>(in_group_.size())}; !parked.empty();) {
      body.is_plain = parked.pop<bool>();
      parked.read(io::writable_bytes_of(body.counts));
      body.bytes.resize(parked.pop<std::size_t>());
      parked.read(body.bytes);
      add(body);
    }
  }

  void finish() {
    if (page_rows_ > 0) write_page();
    group_counts_.align(8);
    group_counts_.drain_to(part_.section(kGroupCountsSection));
    directory_.finish();
  }

 private:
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

  io::PartWriter& part_;
  unsigned row_width_;
  FrameSlots slots_;
  PageDirectoryWriter directory_;

  /// C + E and E′, each indexed by a symbol's number in the alphabet.
  std::vector<Row> group_rows_;
  std::vector<std::uint64_t> in_group_;
  BitWriter group_counts_;

  std::uint64_t frames_ = 0;
  std::vector<std::uint8_t> page_;
  std::uint64_t page_rows_ = 0;
};

void park_frame(const FrameBody& body, io::Spool& parked) {
  parked.push(body.is_plain);
  parked.write(io::bytes_of(body.counts));
  parked.push_text(io::as_text(body.bytes));
}

}  // namespace

void write_bwt_pages(const FrameCodec& codec, io::PartWriter& part, const BwtSource& bwt,
                     unsigned threads, std::uint64_t range_rows) {
  FramePager pager(part, bwt);
  const std::size_t frame_bytes = FrameSlots(part.payload_size()).bytes;
  const std::uint64_t ranges = divide_up(bwt.shape.length, range_rows);
  const unsigned workers = threads > 1 && ranges > 1 ? threads : 0;
  // A worker's frames wait in scratch space until those of the earlier ranges are in pages.
  io::SpoolPool pool(part.scratch(), kFrameSpoolBlockBytes);
  const auto code_range = [&](std::size_t range, unsigned, const io::HandOver& hand_over) {
    const RowRange rows{range * range_rows, std::min((range + 1) * range_rows, bwt.shape.length)};
    const auto parked = std::make_shared<io::Spool>(pool);
    cut_frames(codec, bwt, rows, frame_bytes, [&](const FrameBody& body) {
      workers == 0 ? pager.add(body) : park_frame(body, *parked);
    });
    hand_over([&pager, parked] {
      pager.add(*parked);
      return true;
    });
  };
  io::parallel_in_order(ranges, workers, 1, code_range);
  pager.finish();
}

}  // namespace psidex::core::counting
