#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "core/base/types.hpp"
#include "io/page_reader.hpp"

namespace psidex::core {

/// Receives the next cells of the suffix array. Returns false to stop.
using PositionSink = std::function<bool(std::span<const Position>)>;

/// The locate role, which gives cells of the suffix array. Thread-safe. Even if pages are damaged,
/// every position lies within T.
class Locator {
 public:
  virtual ~Locator() = default;

  /// Streams the cells of `rows` in row order and in bounded memory. Reads ahead, but not beyond
  /// the pages of `rows`. Returns false if the sink returned false.
  virtual bool locate(io::PageReader& reader, RowRange rows, const PositionSink& sink) const = 0;
  /// Streams the same cells as locate() in any order, which may be much quicker.
  virtual bool list(io::PageReader& reader, RowRange rows, const PositionSink& sink) const {
    return locate(reader, rows, sink);
  }
  /// Starts reading the first page that locate() needs for `rows`.
  virtual void request(io::PageReader& reader, RowRange rows) const = 0;

  /// Estimates the time that list() takes for this many rows, in steps of backward search.
  [[nodiscard]] virtual double cost(std::uint64_t rows) const = 0;
  /// Where that time depends on the text before the rows, and may pass `tolerable`: estimates it
  /// from a sample of the rows, which reads some of the pages that list() would.
  [[nodiscard]] virtual std::optional<double> sample_cost(io::PageReader&, RowRange /*rows*/,
                                                          double /*tolerable*/) const {
    return std::nullopt;
  }

  /// The fewest cells that any full page holds (B), or 0 if cells are not stored in pages.
  [[nodiscard]] virtual std::uint64_t cells_per_page() const = 0;
};

/// The part must outlive the result. Opening reads nothing.
[[nodiscard]] std::unique_ptr<Locator> open_lcsa(const io::PartFile& part, const ShardShape& shape);

}  // namespace psidex::core
