#include <array>

#include "core/analysis/verify/checks.hpp"

namespace psidex::core {

void check_changes(const LiveShard& shard, const ShardEntry& entry, QueryReader& reader) {
  auto removal = entry.removals.begin();
  for (const Shard& removed : shard.dead_indexes()) {
    const auto require = [&](bool condition) {
      removed.part(Role::kCount).require(condition, "it differs from the text that was removed");
    };
    std::array<std::uint64_t, 256> counts{};
    std::uint64_t documents = 0;
    for (const auto [first, end, skip] : (removal++)->excerpts) {
      const DocumentSpan start = shard.documents().span(reader, first);
      require(skip <= start.end - start.begin && shard.text() != nullptr);
      documents += end - first;
      shard.text()->extract(reader, start.begin + skip,
                            shard.documents().span(reader, end - 1).end + 1, [&](io::Bytes bytes) {
                              reader.check_stop();
                              for (const std::uint8_t byte : bytes) ++counts[byte];
                              return true;
                            });
    }
    require(documents == removed.shape().documents);
    counts[kSeparatorByte] -= documents;
    for (std::size_t byte = 0; byte < counts.size(); ++byte) {
      const Symbol symbol = symbol_of(static_cast<std::uint8_t>(byte));
      require(removed.counter()->rows_of(reader, symbol).size() == counts[byte]);
    }
  }
}

}  // namespace psidex::core
