#pragma once

#include <functional>
#include <memory>
#include <span>

#include "core/base/types.hpp"
#include "io/page_reader.hpp"

namespace psidex::core {

/// Takes the next cells of the suffix array. Returns false to stop.
using PositionSink = std::function<bool(std::span<const Position>)>;

/// The locate role: cells of the suffix array. Thread-safe. Every position that it gives lies
/// within T, whatever the pages hold.
class Locator {
 public:
  virtual ~Locator() = default;

  /// Streams the cells of `rows` in row order and bounded memory, with many reads in flight but
  /// none beyond the rows' own pages. Returns false if the sink stopped it.
  virtual bool locate(io::PageReader& reader, RowRange rows, const PositionSink& sink) const = 0;
  /// The same cells in any order, which may be much quicker.
  virtual bool list(io::PageReader& reader, RowRange rows, const PositionSink& sink) const {
    return locate(reader, rows, sink);
  }
  /// Requests the first page that this locate() will get.
  virtual void request(io::PageReader& reader, RowRange rows) const = 0;

  /// About how long listing a range of so many rows takes, in steps of backward search.
  [[nodiscard]] virtual double cost(std::uint64_t rows) const = 0;

  /// B: the fewest cells that any full page holds; 0 if cells are not stored in pages.
  [[nodiscard]] virtual std::uint64_t cells_per_page() const = 0;
};

/// The part must outlive the result. Opening reads nothing.
[[nodiscard]] std::unique_ptr<Locator> open_lcsa(const io::PartFile& part, const ShardShape& shape);

}  // namespace psidex::core
