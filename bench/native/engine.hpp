#pragma once

#include "bench/native/support.hpp"

namespace psidex::bench {

/// An index of one text, as the warm comparison sees it.
class Engine {
 public:
  virtual ~Engine() = default;

  [[nodiscard]] virtual std::uint64_t bytes() const = 0;
  [[nodiscard]] virtual std::uint64_t count(std::string_view pattern) const = 0;
  /// By default the patterns are counted one after another.
  [[nodiscard]] virtual std::vector<std::uint64_t> count_all(
      std::span<const std::string> patterns) const {
    std::vector<std::uint64_t> counts;
    for (const std::string& pattern : patterns) counts.push_back(count(pattern));
    return counts;
  }
  [[nodiscard]] virtual Digest locate(std::string_view pattern) const = 0;
  [[nodiscard]] virtual std::string extract(std::uint64_t offset, std::uint64_t length) const = 0;
};

}  // namespace psidex::bench
