#include <fmt/format.h>

#include <algorithm>
#include <deque>

#include "core/analysis/verify/checks.hpp"
#include "core/structures/documents/field_values.hpp"

namespace psidex::core {

void check_fields(const Shard& shard, QueryReader& reader) {
  const FieldColumns* const columns = shard.columns();
  if (columns == nullptr) return;
  const std::vector<std::string_view> keys = columns->keys(reader);
  std::deque<FieldColumns::Cursor> cursors;
  while (cursors.size() <= keys.size()) cursors.emplace_back(*columns, cursors.size());
  NamePages::Cursor records(*shard.provenances(), shard.shape().documents);
  std::vector<std::string_view> expected;
  for (std::uint64_t number = 0; number < shard.shape().documents; ++number) {
    reader.check_stop();
    const auto require = [&](bool condition) {
      if (condition) return;
      shard.part(Role::kFields)
          .fail(fmt::format("document {} disagrees with its provenance", number));
    };
    const StoredProvenance record(records.read(reader, number));
    expected.assign(cursors.size(), {});
    expected[kFileColumn] = record.file;
    for (MemberReader members(record.fields); members.next();) {
      const auto key = std::ranges::find(keys, members.key());
      require(key != keys.end() || !columns->has_all_fields());
      if (key != keys.end()) expected[key - keys.begin() + 1] = members.value();
    }
    for (std::size_t column = 0; column < cursors.size(); ++column) {
      FieldColumns::Cursor& cursor = cursors[column];
      if (!cursor.holds(number)) cursor.move_to(reader, number);
      const std::string_view value = cursor.value(cursor.code(number));
      require(value == expected[column] || value == kLongValue);
    }
  }
}

}  // namespace psidex::core
