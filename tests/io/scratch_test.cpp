#include "io/scratch.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <random>

#include "io/parallel.hpp"
#include "support/fixtures.hpp"

namespace psidex::test {
namespace {

/// Holds no data, but knows which of its pages the kernel would have in its cache.
class CacheModel final : public io::File {
 public:
  enum Page : std::uint8_t { kAbsent, kClean, kBeingWritten, kDirty };
  static constexpr std::uint64_t kPageBytes = 4096;

  explicit CacheModel(std::vector<Page>& pages) : pages_(pages) {}

  std::size_t read_at(std::uint64_t offset, io::MutableBytes out) const override {
    std::ranges::replace(touched(offset, out.size()), kAbsent, kClean);
    return out.size();
  }
  void write_at(std::uint64_t offset, io::Bytes data) override {
    std::ranges::fill(touched(offset, data.size()), kDirty);
  }
  void write_back() override {
    std::ranges::replace(pages_, kBeingWritten, kClean);
    std::ranges::replace(pages_, kDirty, kBeingWritten);
  }
  void drop_cached(std::uint64_t offset, std::uint64_t length) const override {
    const std::uint64_t first = (offset + kPageBytes - 1) / kPageBytes;
    const std::uint64_t end = std::max(first, (offset + length) / kPageBytes);
    std::ranges::replace(std::span(pages_).subspan(first, end - first), kClean, kAbsent);
  }

  const io::Path& path() const override { return path_; }
  io::FileStatus status() const override { return {}; }
  std::size_t read_next(io::MutableBytes) override { return 0; }
  void sync() override {}
  bool discard(std::uint64_t, std::uint64_t) override { return false; }
  void will_read(std::uint64_t, std::uint64_t) const override {}
  bool try_lock(io::LockMode) override { return true; }
  int direct_descriptor() const override { return -1; }

 private:
  [[nodiscard]] std::span<Page> touched(std::uint64_t offset, std::uint64_t length) const {
    const std::uint64_t first = offset / kPageBytes;
    return std::span(pages_).subspan(first, (offset + length - 1) / kPageBytes + 1 - first);
  }

  std::vector<Page>& pages_;
  io::Path path_;
};

TEST(Scratch, DirectFilesLeaveLittleInThePageCache) {
  constexpr std::uint64_t kPieceBytes = 100003;
  constexpr std::uint64_t kPieces = 2000;
  Bench bench;
  for (const bool direct : {false, true}) {
    io::Scratch scratch(io::system_files(), bench.directory.path(), nullptr, direct);
    std::vector<CacheModel::Page> pages(kPieces * kPieceBytes / CacheModel::kPageBytes + 1);
    io::ScratchFile file(scratch, std::make_unique<CacheModel>(pages));
    const auto cached_bytes = [&] {
      return (pages.size() - std::ranges::count(pages, CacheModel::kAbsent)) *
             CacheModel::kPageBytes;
    };
    std::vector<std::uint64_t> order(kPieces);
    std::iota(order.begin(), order.end(), 0);
    std::vector<std::uint8_t> piece(kPieceBytes);
    for (const std::uint64_t number : order) file.write(number * kPieceBytes, piece);
    EXPECT_EQ(cached_bytes() < 3 * io::CacheSweeper::kBytesPerSweep, direct);
    std::ranges::shuffle(order, std::mt19937(1));
    for (const std::uint64_t number : order) file.read(number * kPieceBytes, piece);
    EXPECT_EQ(cached_bytes() < 3 * io::CacheSweeper::kBytesPerSweep, direct);
  }
}

TEST(Scratch, DirectFilesGiveBackWhatWasWritten) {
  Bench bench;
  io::Scratch scratch(io::system_files(), bench.directory.path(), nullptr, true);
  const auto file = scratch.create();
  constexpr std::size_t kPieceBytes = 1000003;
  constexpr std::size_t kPieces = 20;
  const auto piece = [](std::size_t number) {
    return std::vector<std::uint8_t>(kPieceBytes, static_cast<std::uint8_t>(number + 1));
  };
  io::parallel_for(kPieces, 2,
                   [&](std::size_t number) { file->write(number * kPieceBytes, piece(number)); });
  std::vector<std::uint8_t> read(kPieceBytes);
  for (std::size_t number = 0; number < kPieces; ++number) {
    file->read(number * kPieceBytes, read);
    EXPECT_TRUE(read == piece(number));
  }
}

TEST(Scratch, MetersTellJobsApartThatRunSideBySide) {
  Bench bench;
  const auto file = bench.scratch.create();
  io::parallel_for(2, 2, [&](std::size_t job) {
    io::Traffic traffic;
    const io::TrafficMeter meter(&traffic);
    io::parallel_for(50, 3, [&](std::size_t task) {
      file->write(100 * job + 2 * task, std::vector<std::uint8_t>(1 + job));
    });
    EXPECT_EQ(bench.scratch.own_traffic().written, 50 * (1 + job));
  });
  EXPECT_EQ(bench.scratch.own_traffic().written, 150U);
}

}  // namespace
}  // namespace psidex::test
