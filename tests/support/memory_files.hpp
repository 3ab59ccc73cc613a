#pragma once

#include <memory>
#include <mutex>

#include "io/file_system.hpp"

namespace psidex::test {

/// What a crash does to all that was not synced.
enum class Crash : std::uint8_t {
  kKill,       ///< Only the process dies: everything stays.
  kLoseAll,    ///< Nothing stays.
  kKeepNames,  ///< Changes to directories stay, and data does not.
  kRandom,     ///< Each change to a directory, and each sector, may or may not stay.
};

/// A file system in memory, mounted at kRoot, that knows what has been synced. Other paths are the
/// operating system's.
class MemoryFiles final : public io::FileSystem {
 public:
  static inline const io::Path kRoot = "/in-memory";

  MemoryFiles();

  /// A copy as it would be found after a crash at this moment.
  [[nodiscard]] std::unique_ptr<MemoryFiles> after(Crash crash, std::uint64_t seed = 0) const;

  [[nodiscard]] std::string read(const io::Path& path);
  void write(const io::Path& path, std::string_view content);
  /// What free_bytes() reports.
  std::uint64_t free_space = UINT64_MAX;

  std::unique_ptr<io::File> open(const io::Path& path, io::OpenMode mode) override;
  std::optional<io::FileStatus> status(const io::Path& path) override;
  std::vector<std::string> list(const io::Path& directory) override;
  void make_directory(const io::Path& path) override;
  void remove(const io::Path& path) override;
  void rename(const io::Path& from, const io::Path& to) override;
  bool link(const io::Path& from, const io::Path& to) override;
  void sync_directory(const io::Path& path) override;
  std::uint64_t free_bytes(const io::Path&) override { return free_space; }

  struct Node;

 private:
  [[nodiscard]] std::shared_ptr<Node> find(const io::Path& path) const;
  [[nodiscard]] std::shared_ptr<Node> require(const io::Path& path) const;

  mutable std::mutex mutex_;
  std::shared_ptr<Node> root_;
};

}  // namespace psidex::test
