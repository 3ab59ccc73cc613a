#include "core/locate/sampled_marks.hpp"

#include <algorithm>
#include <bit>
#include <utility>
#include <vector>

#include "core/cpu.hpp"

namespace psidex::core {
namespace {

/// The marks before the page and its first mark in 64 bits, and its marks and buckets in 32.
constexpr std::size_t kMarkHeaderBytes = 24;
/// A restart point counts the page's marks before a multiple of this many buckets.
constexpr std::uint64_t kBucketsPerRestart = 128;
constexpr unsigned kMarkRestartBits = 24;

unsigned mark_low_bits(std::uint64_t rate) { return bit_length(rate) - 1; }

/// The bytes of a page's three arrays.
struct MarkArraySizes {
  MarkArraySizes(std::uint64_t marks, std::uint64_t buckets, unsigned low_bits)
      : restarts(divide_up(buckets, kBucketsPerRestart) * kMarkRestartBits / 8),
        highs(divide_up(marks + buckets, 8)),
        lows(divide_up(marks * low_bits, 8)) {}

  [[nodiscard]] std::uint64_t page() const { return kMarkHeaderBytes + restarts + highs + lows; }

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
  const MarkArraySizes grown(marks_ + 1, ((row - first_mark_) >> low_bits_) + 1, low_bits_);
  if (marks_ > 0 && grown.page() > part_.payload_size()) end_page(row);
  if (marks_ == 0) {
    first_mark_ = row;
    restarts_.write(0, kMarkRestartBits);
  }
  while (buckets_ < (row - first_mark_) >> low_bits_) {
    end_bucket();
    if (buckets_ % kBucketsPerRestart == 0) restarts_.write(marks_, kMarkRestartBits);
  }
  highs_.write(1, 1);
  lows_.write((row - first_mark_) & low_mask(low_bits_), low_bits_);
  ++marks_;
}

void MarkWriter::end_bucket() {
  highs_.write(0, 1);
  ++buckets_;
}

void MarkWriter::end_page(Row end) {
  end_bucket();
  std::vector<std::uint8_t> page(MarkArraySizes(marks_, buckets_, low_bits_).page());
  store(page.data(), marks_before_);
  store(&page[8], first_mark_);
  store(&page[16], marks_);
  store(&page[20], buckets_);
  auto next = page.begin() + kMarkHeaderBytes;
  for (BitWriter* array : {&restarts_, &highs_, &lows_}) {
    const io::Bytes bytes = array->bytes();
    next = std::copy(bytes.begin(), bytes.end(), next);
    array->clear();
  }
  part_.append_page(page);
  directory_.add_page(end - page_begin_);
  page_begin_ = end;
  marks_before_ += std::exchange(marks_, 0);
  buckets_ = 0;
}

void MarkWriter::finish(std::uint64_t rows) {
  end_page(rows);
  directory_.finish();
}

MarkPage::MarkPage(io::PageRef page, std::uint64_t rate)
    : page_(std::move(page)), low_bits_(mark_low_bits(rate)) {
  const io::Bytes payload = page_->payload();
  marks_before_ = load<std::uint64_t>(payload.data());
  first_mark_ = load<Row>(&payload[8]);
  marks_ = load<std::uint32_t>(&payload[16]);
  buckets_ = load<std::uint32_t>(&payload[20]);
  const MarkArraySizes sizes(marks_, buckets_, low_bits_);
  page_->require(sizes.page() <= payload.size(), "its header of marks is wrong");
  restarts_ = payload.subspan(kMarkHeaderBytes, sizes.restarts);
  highs_ = payload.subspan(kMarkHeaderBytes + sizes.restarts, sizes.highs);
  lows_ = payload.subspan(kMarkHeaderBytes + sizes.restarts + sizes.highs, sizes.lows);
}

std::optional<std::uint64_t> MarkPage::rank_if_marked(Row row) const {
  const std::uint64_t bucket = (row - first_mark_) >> low_bits_;
  if (row < first_mark_ || bucket >= buckets_) return std::nullopt;
  const std::uint64_t restart = bucket / kBucketsPerRestart;
  BitReader highs(highs_,
                  restart * kBucketsPerRestart +
                      load_bits(restarts_.data(), restart * kMarkRestartBits, kMarkRestartBits));
  with_best_instructions([&] { skip_zero_bits(highs, bucket % kBucketsPerRestart); });

  const std::uint64_t wanted = (row - first_mark_) & low_mask(low_bits_);
  for (std::uint64_t mark = highs.offset() - bucket; mark < marks_ && highs.read(1) != 0; ++mark) {
    const std::uint64_t low = load_bits(lows_.data(), mark * low_bits_, low_bits_);
    if (low == wanted) return marks_before_ + mark;
    if (low > wanted) break;
  }
  return std::nullopt;
}

}  // namespace psidex::core
