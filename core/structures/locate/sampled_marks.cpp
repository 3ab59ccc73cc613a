#include "core/structures/locate/sampled_marks.hpp"

#include <bit>
#include <utility>

#include "core/base/cpu.hpp"

namespace psidex::core {
namespace {

/// A restart point counts the page's marks before a multiple of this many buckets.
constexpr std::uint64_t kBucketsPerRestart = 128;
constexpr unsigned kMarkRestartBits = 24;

unsigned mark_low_bits(std::uint64_t rate) { return bit_length(rate) - 1; }

/// The sizes in bytes of a page's three arrays.
struct MarkArraySizes {
  MarkArraySizes(std::uint64_t marks, std::uint64_t buckets, unsigned low_bits)
      : restarts(divide_up(buckets, kBucketsPerRestart) * kMarkRestartBits / 8),
        highs(divide_up(marks + buckets, 8)),
        lows(divide_up(marks * low_bits, 8)) {}

  [[nodiscard]] std::uint64_t page() const {
    return sizeof(MarkPageHeader) + restarts + highs + lows;
  }

  std::uint64_t restarts;
  std::uint64_t highs;
  std::uint64_t lows;
};

/// Moves past the next `count` zeros, or past the end.
void skip_zero_bits(BitReader& bits, std::uint64_t count) {
  constexpr unsigned kWidth = 56;
  while (count > 0 && !bits.overrun()) {
    std::uint64_t zeros = ~bits.peek() & low_mask(kWidth);
    if (const auto here = static_cast<unsigned>(std::popcount(zeros)); here < count) {
      count -= here;
      bits.skip(kWidth);
      continue;
    }
    unsigned offset = 0;
#pragma GCC unroll 6
    for (unsigned half = 32; half > 0; half /= 2) {
      const auto below = static_cast<unsigned>(std::popcount(zeros & low_mask(half)));
      const unsigned beyond = below < count ? 1 : 0;
      count -= beyond * below;
      zeros >>= beyond * half;
      offset += beyond * half;
    }
    bits.skip(offset + 1);
    return;
  }
}

}  // namespace

MarkWriter::MarkWriter(io::PartWriter& part, DirectoryKind directory, std::uint64_t rate)
    : part_(part), directory_(part, directory), low_bits_(mark_low_bits(rate)) {}

void MarkWriter::mark(Row row) {
  const MarkArraySizes grown(header_.marks + 1, ((row - header_.first_mark) >> low_bits_) + 1,
                             low_bits_);
  if (header_.marks > 0 && grown.page() > part_.payload_size()) end_page(row);
  if (header_.marks == 0) {
    header_.first_mark = row;
    restarts_.write(0, kMarkRestartBits);
  }
  while (header_.buckets < (row - header_.first_mark) >> low_bits_) {
    end_bucket();
    if (header_.buckets % kBucketsPerRestart == 0) restarts_.write(header_.marks, kMarkRestartBits);
  }
  highs_.write(1, 1);
  lows_.write((row - header_.first_mark) & low_mask(low_bits_), low_bits_);
  ++header_.marks;
}

void MarkWriter::end_bucket() {
  highs_.write(0, 1);
  ++header_.buckets;
}

void MarkWriter::end_page(Row end) {
  end_bucket();
  BitWriter page;
  page.write_value(header_);
  for (BitWriter* array : {&restarts_, &highs_, &lows_}) {
    page.append(*array);
    page.align(8);
    array->clear();
  }
  part_.append_page(page.bytes());
  directory_.add_page(end - page_begin_);
  page_begin_ = end;
  header_ = {header_.marks_before + header_.marks};
}

void MarkWriter::finish(std::uint64_t rows) {
  end_page(rows);
  directory_.finish();
}

MarkPage::MarkPage(io::PageRef page, std::uint64_t rate)
    : page_(std::move(page)), low_bits_(mark_low_bits(rate)) {
  const io::Bytes payload = page_->payload();
  header_ = load<MarkPageHeader>(payload.data());
  const MarkArraySizes sizes(header_.marks, header_.buckets, low_bits_);
  page_->require(sizes.page() <= payload.size(), "its header of marks is wrong");
  restarts_ = payload.subspan(sizeof(MarkPageHeader), sizes.restarts);
  highs_ = payload.subspan(sizeof(MarkPageHeader) + sizes.restarts, sizes.highs);
  lows_ = payload.subspan(sizeof(MarkPageHeader) + sizes.restarts + sizes.highs, sizes.lows);
}

std::optional<std::uint64_t> MarkPage::rank_if_marked(Row row) const {
  const std::uint64_t bucket = (row - header_.first_mark) >> low_bits_;
  if (row < header_.first_mark || bucket >= header_.buckets) return std::nullopt;
  const std::uint64_t restart = bucket / kBucketsPerRestart;
  BitReader highs(highs_,
                  restart * kBucketsPerRestart +
                      load_bits(restarts_.data(), restart * kMarkRestartBits, kMarkRestartBits));
  with_best_instructions([&] { skip_zero_bits(highs, bucket % kBucketsPerRestart); });

  const std::uint64_t wanted = (row - header_.first_mark) & low_mask(low_bits_);
  for (std::uint64_t mark = highs.offset() - bucket; mark < header_.marks && highs.read(1) != 0;
       ++mark) {
    const std::uint64_t low = load_bits(lows_.data(), mark * low_bits_, low_bits_);
    if (low == wanted) return header_.marks_before + mark;
    if (low > wanted) break;
  }
  return std::nullopt;
}

}  // namespace psidex::core
