#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/base/types.hpp"
#include "psidex/index.hpp"

namespace psidex::test {

using Documents = std::vector<std::string>;

/// Every occurrence by a plain scan, in collection order.
[[nodiscard]] std::vector<Match> scan(const Documents& documents, std::string_view pattern,
                                      bool ignore_case = false);

/// A shard's arrays by prefix doubling, which shares no code with the product.
struct Oracle {
  explicit Oracle(const Documents& documents);

  [[nodiscard]] core::ShardShape shape(DirectoryKind directory = DirectoryKind::kRam) const;

  std::vector<core::Symbol> text;
  std::vector<core::Position> suffix_array;
  std::vector<core::Row> inverse;
  std::vector<core::Symbol> bwt;
  core::Histogram histogram{};
};

}  // namespace psidex::test
