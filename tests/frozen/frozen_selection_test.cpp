#include <gtest/gtest.h>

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
  const std::filesystem::path frozen = std::filesystem::path(PSIDEX_TESTS_DIRECTORY) / "frozen";
  const auto changed = frozen / "v2/changes/index";
  EXPECT_EQ(names_selected(changed, {.where = {"url>u1"}}), "b ");
  EXPECT_EQ(names_selected(changed, {.where = {"@file=files/new"}}), "files/new ");
  EXPECT_EQ(names_selected(changed, {.in = {"/tmp/psidex-frozen/changes/records.jsonl"}}), "a b ");
  EXPECT_THROW(names_selected(changed, {.where = {"uri=u1"}}), UsageError);
  EXPECT_EQ(names_selected(frozen / "v1/fast", {.in = {frozen / "v1/texts/bytes"}}),
            "texts/bytes ");
}

}  // namespace
}  // namespace psidex::test
