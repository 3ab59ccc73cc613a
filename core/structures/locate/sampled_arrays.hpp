#pragma once

#include <cstdint>

#include "core/base/bits.hpp"
#include "core/base/types.hpp"
#include "io/page_reader.hpp"
#include "io/part_writer.hpp"

// After its marks, a self-index's locate part holds two arrays. The first has each marked row's
// position divided by the rate. The second has the row of each multiple of the inverse rate.

namespace psidex::core {

/// The locate part's parameters.
struct SampleParameters {
  std::uint64_t rate;
  std::uint64_t inverse_rate;
  std::uint64_t first_cell_page;
  std::uint64_t first_inverse_page;
};

/// Writes numbers below `limit` at a fixed width, never across two pages. Buffers one page.
class SampleArrayWriter {
 public:
  SampleArrayWriter(io::PartWriter& part, std::uint64_t limit);

  void add(std::uint64_t number);
  void finish();

 private:
  io::PartWriter& part_;
  unsigned width_;
  BitWriter page_;
};

/// Reads the numbers that a SampleArrayWriter wrote. Thread-safe.
class SampleArray {
 public:
  SampleArray(const io::PartFile& part, std::uint64_t first_page, std::uint64_t count,
              std::uint64_t limit);

  [[nodiscard]] std::uint64_t size() const { return count_; }
  [[nodiscard]] std::uint64_t page_of(std::uint64_t index) const {
    return first_page_ + index / per_page_;
  }
  /// The result is below the limit. An index past the end is reported as damage.
  [[nodiscard]] std::uint64_t get(io::PageReader& reader, std::uint64_t index) const;
  void request(io::PageReader& reader, std::uint64_t index) const {
    reader.request(part_, page_of(index));
  }

 private:
  const io::PartFile& part_;
  std::uint64_t first_page_;
  std::uint64_t count_;
  std::uint64_t limit_;
  unsigned width_;
  std::uint64_t per_page_;
};

/// Both arrays of a locate part. The constructor checks the parameters, and reads nothing.
struct Samples {
  Samples(const io::PartFile& part, const ShardShape& shape);

  SampleParameters parameters;
  SampleArray cells;
  SampleArray inverse;
};

}  // namespace psidex::core
