#include <gtest/gtest.h>

#include "frozen.hpp"
#include "psidex/index.hpp"

namespace psidex::test {
namespace {

std::string names_selected(const std::filesystem::path& path, const Query& query) {
  const Index index(path);
  std::string names;
  index.documents_with(query, {}, [&](std::uint64_t document, std::uint64_t) {
    names += index.document(document).name + ' ';
    return true;
  });
  return names;
}

TEST(Frozen, OldVersionsAreSelectedFromWithoutColumns) {
  const auto changed = kFrozen / "v2/changes/index";
  EXPECT_EQ(names_selected(changed, {.where = {"url>u1"}}), "b ");
  EXPECT_EQ(names_selected(changed, {.where = {"@file=files/new"}}), "files/new ");
  EXPECT_EQ(names_selected(changed, {.in = {"/tmp/psidex-frozen/changes/records.jsonl"}}), "a b ");
  EXPECT_THROW(names_selected(changed, {.where = {"uri=u1"}}), UsageError);
  EXPECT_EQ(names_selected(kFrozen / "v1/fast", {.in = {kFrozen / "v1/texts/bytes"}}),
            "texts/bytes ");
}

}  // namespace
}  // namespace psidex::test
