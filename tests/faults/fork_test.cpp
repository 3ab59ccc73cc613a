#include <gtest/gtest.h>

#include <optional>

#include "faults/child.hpp"
#include "support/indexes.hpp"
#include "support/texts.hpp"

namespace psidex::test {
namespace {

/// An index that is read through libaio, and a Reader with prefetches both queued and in flight.
class Fork : public testing::Test {
 protected:
  static constexpr std::size_t kPlaces = 28;
  static constexpr std::size_t kStride = 5000;

  [[nodiscard]] Index build_and_open() const {
    const Site site{io::system_files(), directory_ / "index"};
    site.build(InputFiles(documents_).paths(), variant("fast"));
    return site.open({.cache_bytes = 0, .direct = true});
  }

  void prefetch(Reader& reader) const {
    for (std::size_t place = 0; place < kPlaces; ++place) reader.prefetch({0, place * kStride});
  }

  void expect_right_text(Reader& reader) const {
    for (std::size_t place = 0; place < kPlaces; ++place) {
      std::string text;
      reader.extract(0, place * kStride, 100, [&](std::string_view piece) {
        text += piece;
        return true;
      });
      EXPECT_EQ(text, documents_[0].substr(place * kStride, 100));
    }
  }

  const Documents documents_ = {random_text(kPlaces * kStride, 256, 1)};
  const TempDir directory_;
  const Index index_ = build_and_open();
};

TEST_F(Fork, BothProcessesFinishTheReadsThatWerePending) {
  Reader reader(index_);
  prefetch(reader);
  in_child([&] {
    in_child([&] { expect_right_text(reader); });
    expect_right_text(reader);
    prefetch(reader);
    in_child([&] { expect_right_text(reader); });
    expect_right_text(reader);
    EXPECT_EQ(difference(index_, documents_), "");
  });
  expect_right_text(reader);
}

TEST_F(Fork, AChildMayDropAReaderWithReadsPending) {
  std::optional<Reader> inherited(index_);
  prefetch(*inherited);
  in_child([&] {
    inherited.reset();
    Reader own(index_);
    prefetch(own);
    expect_right_text(own);
    EXPECT_EQ(difference(index_, documents_), "");
  });
  expect_right_text(*inherited);
}

}  // namespace
}  // namespace psidex::test
