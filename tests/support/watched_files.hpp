#pragma once

#include <functional>
#include <string_view>

#include "io/file_system.hpp"

namespace psidex::test {

/// Shows each call to `before`, which may throw in its place, and passes it on.
class WatchedFiles final : public io::FileSystem {
 public:
  explicit WatchedFiles(io::FileSystem& inner) : inner_(inner) {}

  /// `call` is such as "read", "write", "sync" or "rename".
  std::function<void(std::string_view call, const io::Path& path)> before = [](std::string_view,
                                                                               const io::Path&) {};
  /// What the file system can do.
  bool links = true;
  bool punches_holes = true;

  std::unique_ptr<io::File> open(const io::Path& path, io::OpenMode mode) override;
  std::optional<io::FileStatus> status(const io::Path& path) override {
    before("examine", path);
    return inner_.status(path);
  }
  std::vector<std::string> list(const io::Path& directory) override {
    before("list", directory);
    return inner_.list(directory);
  }
  void make_directory(const io::Path& path) override {
    before("create", path);
    inner_.make_directory(path);
  }
  void remove(const io::Path& path) override {
    before("remove", path);
    inner_.remove(path);
  }
  void rename(const io::Path& from, const io::Path& to) override {
    before("rename", to);
    inner_.rename(from, to);
  }
  bool link(const io::Path& from, const io::Path& to) override {
    before("link", to);
    return links && inner_.link(from, to);
  }
  void sync_directory(const io::Path& path) override {
    before("sync", path);
    inner_.sync_directory(path);
  }
  std::uint64_t free_bytes(const io::Path& directory) override {
    before("examine", directory);
    return inner_.free_bytes(directory);
  }

 private:
  io::FileSystem& inner_;
};

}  // namespace psidex::test
