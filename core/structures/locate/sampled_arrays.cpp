#include "core/structures/locate/sampled_arrays.hpp"

#include <algorithm>

namespace psidex::core {
namespace {

/// Bounds the length of a walk and the memory of an extract, even if the header is damaged.
constexpr std::uint64_t kMaxInverseRate = 4 * kMaxSampleRate;

unsigned sample_width(std::uint64_t limit) { return std::max(bit_length(limit - 1), 1U); }

SampleParameters read_sample_parameters(const io::PartFile& part) {
  const SampleParameters found{part.parameter(0), part.parameter(1), part.parameter(2),
                               part.parameter(3)};
  part.require(found.rate >= 1 && found.rate <= kMaxSampleRate && found.inverse_rate >= 1 &&
                   found.inverse_rate <= kMaxInverseRate,
               "its sample rates are wrong");
  return found;
}

}  // namespace

SampleArrayWriter::SampleArrayWriter(io::PartWriter& part, std::uint64_t limit)
    : part_(part), width_(sample_width(limit)) {}

void SampleArrayWriter::add(std::uint64_t number) {
  if (page_.size() + width_ > 8 * part_.payload_size()) finish();
  page_.write(number, width_);
}

void SampleArrayWriter::finish() {
  part_.append_page(page_.bytes());
  page_.clear();
}

SampleArray::SampleArray(const io::PartFile& part, std::uint64_t first_page, std::uint64_t count,
                         std::uint64_t limit)
    : part_(part),
      first_page_(first_page),
      count_(count),
      limit_(limit),
      width_(sample_width(limit)),
      per_page_(8 * part.payload_size() / width_) {}

std::uint64_t SampleArray::get(io::PageReader& reader, std::uint64_t index) const {
  part_.require(index < count_, "it has more marks than samples");
  const io::PageRef page = reader.get(part_, page_of(index));
  const std::uint64_t number =
      load_bits(page->payload().data(), index % per_page_ * width_, width_);
  page->require(number < limit_, "a sample lies outside the text");
  return number;
}

Samples::Samples(const io::PartFile& part, const ShardShape& shape)
    : parameters(read_sample_parameters(part)),
      cells(part, parameters.first_cell_page, divide_up(shape.length, parameters.rate),
            divide_up(shape.length, parameters.rate)),
      inverse(part, parameters.first_inverse_page, divide_up(shape.length, parameters.inverse_rate),
              shape.length) {}

}  // namespace psidex::core
