#pragma once

#include <gtest/gtest.h>

#include <memory>
#include <string>
#include <vector>

#include "core/index/collection.hpp"
#include "support/indexes.hpp"

namespace psidex::test {

/// The variants that can locate.
inline std::vector<Variant> locating_variants() {
  std::vector<Variant> all = variants();
  std::erase_if(all, [](const Variant& each) { return each.options.locate == LocateKind::kNone; });
  return all;
}

inline std::string variant_name(const testing::TestParamInfo<Variant>& info) {
  return info.param.name;
}

/// A test on an index of one variant, which knows its documents in collection order.
class OnChangedIndex : public testing::TestWithParam<Variant> {
 protected:
  /// Only a document of 64 KiB grows by fragments. So one starts with this many bytes that hold no
  /// letter, and which an oracle need not read.
  static constexpr std::size_t kFiller = 62'000;

  /// Indexes the texts in several shards, and removes the second.
  void build(const Documents& texts, std::uint64_t shard_size) {
    BuildOptions options = GetParam().options;
    options.shard_size = shard_size;
    for (std::size_t i = 0; i < texts.size(); ++i) tree_.write(std::to_string(100 + i), texts[i]);
    site_.build({tree_.path()}, options);
    if (texts.size() > 1) site_.remove({.names = {tree_ / "101"}});
    open();
  }

  /// Indexes one document, which is the filler and then `text`, and which grows twice. Returns the
  /// offsets of its seams within `text`, which has 9,000 bytes or more in short lines.
  std::vector<std::size_t> grow(const std::string& text) {
    std::string whole(kFiller, '#');
    whole += text;
    for (const std::size_t length : {kFiller + 5000, kFiller + 7000, whole.size()}) {
      tree_.write("log", whole.substr(0, length));
      if (length == kFiller + 5000) site_.build({tree_.path()}, GetParam().options);
      if (length > kFiller + 5000) site_.update({.merge = false});
    }
    open();
    documents_ = {text};
    std::vector<std::size_t> seams;
    for (const core::Region& region : collection_->regions()) {
      if (region.seam != kAll) seams.push_back(region.seam - kFiller);
    }
    EXPECT_EQ(seams.size(), 2U);
    return seams;
  }

  [[nodiscard]] Index index() const { return Index(collection_); }

  Documents documents_;
  std::shared_ptr<const core::Collection> collection_;

 private:
  void open() {
    collection_ = std::make_shared<core::Collection>(files_, site_.index, OpenOptions{});
    for (std::uint64_t number = 0; number < index().document_count(); ++number) {
      documents_.push_back(read_file(index().document(number).name));
    }
  }

  TempDir tree_;
  MemoryFiles files_;
  Site site_{files_};
};

}  // namespace psidex::test
