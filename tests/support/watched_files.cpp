#include "support/watched_files.hpp"

namespace psidex::test {
namespace {

class WatchedFile final : public io::File {
 public:
  WatchedFile(WatchedFiles& files, std::unique_ptr<File> inner)
      : files_(files), inner_(std::move(inner)) {}

  const io::Path& path() const override { return inner_->path(); }
  io::FileStatus status() const override { return watched("examine").status(); }
  std::size_t read_next(io::MutableBytes out) override { return watched("read").read_next(out); }
  std::size_t read_at(std::uint64_t offset, io::MutableBytes out) const override {
    return watched("read").read_at(offset, out);
  }
  void write_at(std::uint64_t offset, io::Bytes data) override {
    watched("write").write_at(offset, data);
  }
  void sync() override { watched("sync").sync(); }
  bool discard(std::uint64_t offset, std::uint64_t length) override {
    return files_.punches_holes && inner_->discard(offset, length);
  }
  void will_read(std::uint64_t, std::uint64_t) const override {}
  bool try_lock(io::LockMode mode) override { return watched("lock").try_lock(mode); }
  /// Asynchronous reads would pass by unseen.
  int direct_descriptor() const override { return -1; }

 private:
  File& watched(std::string_view call) const {
    files_.before(call, path());
    return *inner_;
  }

  WatchedFiles& files_;
  std::unique_ptr<File> inner_;
};

}  // namespace

std::unique_ptr<io::File> WatchedFiles::open(const io::Path& path, io::OpenMode mode) {
  before("open", path);
  return std::make_unique<WatchedFile>(*this, inner_.open(path, mode));
}

}  // namespace psidex::test
