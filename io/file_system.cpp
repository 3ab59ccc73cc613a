#include "io/file_system.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <system_error>

#include "io/descriptor.hpp"

namespace psidex::io {
namespace {

FileStatus status_from(const struct stat& info) {
  return {S_ISDIR(info.st_mode), static_cast<std::uint64_t>(info.st_size), info.st_dev,
          info.st_ino};
}

class SystemFile final : public File {
 public:
  SystemFile(Path path, Descriptor descriptor, bool direct)
      : path_(std::move(path)), descriptor_(std::move(descriptor)), direct_(direct) {}

  const Path& path() const override { return path_; }

  FileStatus status() const override {
    struct stat info {};
    if (::fstat(descriptor_.get(), &info) != 0) throw_io_error("examine", path_, errno);
    return status_from(info);
  }

  std::size_t read_next(MutableBytes out) override {
    const auto got = TEMP_FAILURE_RETRY(::read(descriptor_.get(), out.data(), out.size()));
    if (got < 0) throw_io_error("read", path_, errno);
    return static_cast<std::size_t>(got);
  }

  std::size_t read_at(std::uint64_t offset, MutableBytes out) const override {
    std::size_t done = 0;
    while (done < out.size()) {
      const bool was_direct = direct_;
      const auto got =
          TEMP_FAILURE_RETRY(::pread(descriptor_.get(), out.data() + done, out.size() - done,
                                     static_cast<off_t>(offset + done)));
      if (got < 0 && errno == EINVAL && was_direct) {
        // Some file systems accept O_DIRECT when opening, and refuse it when reading.
        if (::fcntl(descriptor_.get(), F_SETFL, 0) != 0) throw_io_error("read", path_, errno);
        direct_ = false;
        continue;
      }
      if (got < 0) throw_io_error("read", path_, errno);
      if (got == 0) break;
      done += static_cast<std::size_t>(got);
    }
    return done;
  }

  void write_at(std::uint64_t offset, Bytes data) override {
    for (std::size_t done = 0; done < data.size();) {
      const auto put =
          TEMP_FAILURE_RETRY(::pwrite(descriptor_.get(), data.data() + done, data.size() - done,
                                      static_cast<off_t>(offset + done)));
      if (put <= 0) throw_io_error("write", path_, put < 0 ? errno : ENOSPC);
      done += static_cast<std::size_t>(put);
    }
  }

  void sync() override {
    if (TEMP_FAILURE_RETRY(::fsync(descriptor_.get())) != 0) {
      throw_io_error("sync", path_, errno);
    }
  }

  bool discard(std::uint64_t offset, std::uint64_t length) override {
    return ::fallocate(descriptor_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                       static_cast<off_t>(offset), static_cast<off_t>(length)) == 0;
  }

  void will_read(std::uint64_t offset, std::uint64_t length) const override {
    ::posix_fadvise(descriptor_.get(), static_cast<off_t>(offset), static_cast<off_t>(length),
                    POSIX_FADV_WILLNEED);
  }

  void write_back() override {
    const auto failed = TEMP_FAILURE_RETRY(::sync_file_range(
        descriptor_.get(), 0, 0, SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE));
    // Other errors mean that the call is unsupported. drop_cached() then starts the write-back.
    if (failed != 0 && (errno == EIO || errno == ENOSPC || errno == EDQUOT)) {
      throw_io_error("write", path_, errno);
    }
  }

  void drop_cached(std::uint64_t offset, std::uint64_t length) const override {
    ::posix_fadvise(descriptor_.get(), static_cast<off_t>(offset), static_cast<off_t>(length),
                    POSIX_FADV_DONTNEED);
  }

  bool try_lock(LockMode mode) override {
    const int operation = (mode == LockMode::kShared ? LOCK_SH : LOCK_EX) | LOCK_NB;
    if (TEMP_FAILURE_RETRY(::flock(descriptor_.get(), operation)) == 0) return true;
    // EBADF: NFS gives an exclusive lock only on a file that is open for writing.
    if (errno == EWOULDBLOCK || errno == EBADF) return false;
    // On a file system without locks, nobody else holds one either.
    if (errno == ENOLCK || errno == ENOSYS || errno == EOPNOTSUPP) return true;
    throw_io_error("lock", path_, errno);
  }

  int direct_descriptor() const override { return direct_ ? descriptor_.get() : -1; }

 private:
  Path path_;
  Descriptor descriptor_;
  mutable std::atomic<bool> direct_;
};

class SystemFiles final : public FileSystem {
 public:
  std::unique_ptr<File> open(const Path& path, OpenMode mode) override {
    switch (mode) {
      case OpenMode::kReadDirect:
        if (Descriptor descriptor = open_raw(path, O_RDONLY | O_DIRECT)) {
          return std::make_unique<SystemFile>(path, std::move(descriptor), true);
        }
        [[fallthrough]];
      case OpenMode::kRead:
        return open_with(path, O_RDONLY, "open");
      case OpenMode::kCreate:
        return open_with(path, O_RDWR | O_CREAT | O_TRUNC, "create");
      case OpenMode::kLock:
        return open_with(path, O_RDWR | O_CREAT, "create");
      case OpenMode::kUnnamed:
        break;
    }
    return open_unnamed(path);
  }

  std::optional<FileStatus> status(const Path& path) override {
    struct stat info {};
    if (::stat(path.c_str(), &info) == 0) return status_from(info);
    if (errno == ENOENT || errno == ENOTDIR) return std::nullopt;
    throw_io_error("examine", path, errno);
  }

  std::vector<std::string> list(const Path& directory) override {
    std::vector<std::string> names;
    std::error_code error;
    for (std::filesystem::directory_iterator entry(directory, error), end; !error && entry != end;
         entry.increment(error)) {
      names.push_back(entry->path().filename());
    }
    if (error) throw_io_error("list", directory, error.value());
    std::sort(names.begin(), names.end());
    return names;
  }

  void make_directory(const Path& path) override {
    if (::mkdir(path.c_str(), 0777) == 0) return;
    const int code = errno;
    if (const auto found = status(path); found && found->is_directory) return;
    throw_io_error("create the directory", path, code);
  }

  void remove(const Path& path) override {
    if (::remove(path.c_str()) != 0 && errno != ENOENT) throw_io_error("remove", path, errno);
  }

  void rename(const Path& from, const Path& to) override {
    if (::rename(from.c_str(), to.c_str()) == 0) return;
    const int code = errno;
    throw_io_error(fmt::format("rename {} to", from.string()), to, code);
  }

  bool link(const Path& from, const Path& to) override {
    if (::link(from.c_str(), to.c_str()) == 0) return true;
    for (const int refusal : {EPERM, EACCES, EMLINK, EXDEV, EOPNOTSUPP, ENOSYS}) {
      if (errno == refusal) return false;
    }
    throw_io_error("create the link", to, errno);
  }

  void sync_directory(const Path& path) override {
    try {
      open_with(path, O_RDONLY | O_DIRECTORY, "open")->sync();
    } catch (const IoError& error) {
      if (error.code() != EINVAL) throw;  // EINVAL: this file system cannot sync a directory.
    }
  }

  std::uint64_t free_bytes(const Path& directory) override {
    struct statvfs info {};
    if (::statvfs(directory.c_str(), &info) != 0) throw_io_error("examine", directory, errno);
    if (info.f_blocks == 0) return UINT64_MAX;  // The file system reports no size.
    return std::uint64_t{::geteuid() == 0 ? info.f_bfree : info.f_bavail} * info.f_frsize;
  }

 private:
  static Descriptor open_raw(const Path& path, int flags) {
    return Descriptor(
        static_cast<int>(TEMP_FAILURE_RETRY(::open(path.c_str(), flags | O_CLOEXEC, 0666))));
  }

  static std::unique_ptr<File> open_with(const Path& path, int flags, std::string_view action) {
    Descriptor descriptor = open_raw(path, flags);
    if (!descriptor) throw_io_error(action, path, errno);
    return std::make_unique<SystemFile>(path, std::move(descriptor), false);
  }

  static std::unique_ptr<File> open_unnamed(const Path& directory) {
    Descriptor descriptor = open_raw(directory, O_RDWR | O_TMPFILE | O_EXCL);
    if (!descriptor) {
      std::string name = directory / "unnamed-XXXXXX";
      descriptor = Descriptor(::mkostemp(name.data(), O_CLOEXEC));
      if (!descriptor) throw_io_error("create a scratch file in", directory, errno);
      ::unlink(name.c_str());
    }
    return std::make_unique<SystemFile>(directory / "(scratch file)", std::move(descriptor), false);
  }
};

}  // namespace

IoError io_error(std::string_view action, const Path& path, int code) {
  return {
      fmt::format("cannot {} {}: {}", action, path.string(), std::generic_category().message(code)),
      code};
}

void throw_io_error(std::string_view action, const Path& path, int code) {
  throw io_error(action, path, code);
}

void throw_damaged(const Path& file, std::string_view cause) {
  throw DamagedIndex(
      fmt::format("the index is damaged: {}: {}; restore it from a copy or build it again",
                  file.string(), cause));
}

Path absolute_path(const Path& path) {
  std::error_code error;
  Path result = std::filesystem::absolute(path, error);
  if (error) throw_io_error("find", path, error.value());
  return result;
}

void File::read_exactly(std::uint64_t offset, MutableBytes out) const {
  if (read_at(offset, out) != out.size()) {
    throw IoError(fmt::format("cannot read {}: the file ends early", path().string()), EIO);
  }
}

FileSystem& system_files() {
  static SystemFiles files;
  return files;
}

}  // namespace psidex::io
