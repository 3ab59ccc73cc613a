#include <gtest/gtest.h>
#include <linux/capability.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <filesystem>
#include <optional>

#include "faults/child.hpp"
#include "support/indexes.hpp"
#include "support/texts.hpp"
#include "support/watched_files.hpp"

// Readers beside writers, where the file system or its permissions refuse the usual steps.

namespace psidex::test {
namespace {

class Sharing : public testing::Test {
 protected:
  [[nodiscard]] Documents first(std::size_t count) const {
    return {documents_.data(), documents_.data() + count};
  }

  /// Changes an index of the first document in every way, with a reader of each state. Readers
  /// open their files on demand, so they are asked nothing until the end.
  void expect_readers_keep_their_shards(const Site& site) const {
    {
      const Index built = site.open();
      site.merge(options_);
      const Index merged = site.open();
      site.add(inputs_.paths(1, 2), options_);
      const Index added = site.open();
      site.merge(options_);
      BuildOptions replacing = options_;
      replacing.force = true;
      site.build(inputs_.paths(), replacing);
      EXPECT_EQ(difference(built, first(1)), "");
      EXPECT_EQ(difference(merged, first(1)), "");
      EXPECT_EQ(difference(added, first(2)), "");
    }
    site.merge(options_);
    EXPECT_EQ(difference(site.open(), documents_), "");
    EXPECT_EQ(site.contents().size(), 6U) << "a manifest, the sources and four parts";
  }

  /// From here on permissions bind this process, be it root's.
  static void drop_privileges() {
    __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
    std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> none{};
    ASSERT_EQ(::syscall(SYS_capset, &header, none.data()), 0);
  }

  static void make_read_only(const io::Path& directory) {
    for (const auto& entry : std::filesystem::directory_iterator(directory)) {
      std::filesystem::permissions(entry, std::filesystem::perms{0444});
    }
  }

  const Documents documents_ = {wordy_text(3000, 1), wordy_text(3000, 2), wordy_text(500, 3)};
  const InputFiles inputs_{documents_};
  const BuildOptions options_ = variant("small");
  const TempDir directory_;
  const Site on_disk_{io::system_files(), directory_ / "index"};
};

TEST_F(Sharing, ReadersKeepTheirShardsWithAndWithoutHardLinks) {
  for (const bool links : {true, false}) {
    MemoryFiles memory;
    WatchedFiles files(memory);
    files.links = links;
    Site{files}.build(inputs_.paths(0, 1), options_);
    expect_readers_keep_their_shards(Site{files});
  }
}

TEST_F(Sharing, ReadersKeepTheirShardsWhenASecondUserWrites) {
  on_disk_.build(inputs_.paths(0, 1), options_);
  make_read_only(on_disk_.index);
  // Under protected_hardlinks nobody may link to another's file that they cannot write to.
  if (::chown((on_disk_.index / "manifest").c_str(), ::geteuid() + 1, ::getegid()) != 0) {
    GTEST_SKIP() << "only root can give a file away";
  }
  in_child([&] {
    drop_privileges();
    expect_readers_keep_their_shards(on_disk_);
  });
}

TEST_F(Sharing, WithoutHardLinksAReaderOpensAtEveryStepOfAMerge) {
  MemoryFiles memory;
  WatchedFiles files(memory);
  files.links = false;
  Site{files}.build(inputs_.paths(), options_);
  std::vector<Index> readers;
  files.before = [&](std::string_view call, const io::Path&) {
    if (call == "rename" || call == "remove") readers.push_back(Site{memory}.open());
  };
  Site{files}.merge(options_);
  ASSERT_FALSE(readers.empty());
  for (const Index& reader : readers) EXPECT_EQ(difference(reader, documents_, 2), "");
}

TEST_F(Sharing, WithoutHardLinksAReaderOutlivesAWriterThatFailsAtAnyRename) {
  for (int failing = 0, renames = 1; failing < renames; ++failing) {
    MemoryFiles memory;
    WatchedFiles files(memory);
    files.links = false;
    Site{files}.build(inputs_.paths(), options_);
    const Index reader = Site{memory}.open();
    renames = 0;
    // A dead writer repairs nothing, so the later renames fail too.
    files.before = [&](std::string_view call, const io::Path& path) {
      if (call == "rename" && renames++ >= failing) io::throw_io_error(call, path, EIO);
    };
    try {
      Site{files}.merge(options_);
    } catch (const IoError&) {
      EXPECT_EQ(difference(Site{memory}.open(), documents_, 2), "");
    }
    files.before = [](std::string_view, const io::Path&) {};
    Site{files}.merge(options_);
    Site{files}.merge(options_);
    EXPECT_EQ(difference(reader, documents_, 2), "");
  }
}

TEST_F(Sharing, AWriterIsNotStoppedByFilesThatItMayOnlyRead) {
  on_disk_.build(inputs_.paths(0, 1), options_);
  // What a first build leaves when it dies after publishing.
  directory_.write("index.psidex-build/lock", "");
  make_read_only(directory_ / "index.psidex-build");
  in_child([&] {
    drop_privileges();
    std::optional<Index> reader = on_disk_.open();
    make_read_only(on_disk_.index);
    on_disk_.add(inputs_.paths(1, 2), options_);
    make_read_only(on_disk_.index);
    on_disk_.add(inputs_.paths(2), options_);
    on_disk_.merge(options_);
    EXPECT_EQ(difference(*reader, first(1)), "");
    reader.reset();
    on_disk_.merge(options_);
  });
  EXPECT_EQ(difference(on_disk_.open(), documents_), "");
  EXPECT_EQ(on_disk_.contents().size(), 6U);
  EXPECT_EQ(on_disk_.files.list(directory_.path()).size(), 1U);
}

TEST_F(Sharing, AWriterIsNotStoppedByLeftoversThatItMayNotDelete) {
  on_disk_.build(inputs_.paths(0, 1), options_);
  directory_.write("index.psidex-build/lock", "");
  const io::Path leftovers = directory_ / "index.psidex-build";
  std::filesystem::permissions(leftovers, std::filesystem::perms{0555});
  in_child([&] {
    drop_privileges();
    on_disk_.add(inputs_.paths(1), options_);
  });
  std::filesystem::permissions(leftovers, std::filesystem::perms::owner_all);
  EXPECT_EQ(difference(on_disk_.open(), documents_), "");
}

}  // namespace
}  // namespace psidex::test
