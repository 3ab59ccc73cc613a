#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "psidex/error.hpp"

namespace psidex::io {

using Path = std::filesystem::path;
using Bytes = std::span<const std::uint8_t>;
using MutableBytes = std::span<std::uint8_t>;

/// The bytes of an array of plain values.
template <class Array>
[[nodiscard]] Bytes bytes_of(const Array& array) {
  return {reinterpret_cast<const std::uint8_t*>(std::data(array)), std::span(array).size_bytes()};
}
template <class Array>
[[nodiscard]] MutableBytes writable_bytes_of(Array&& array) {
  return {reinterpret_cast<std::uint8_t*>(std::data(array)), std::span(array).size_bytes()};
}
[[nodiscard]] inline Bytes as_bytes(std::string_view text) { return bytes_of(text); }
[[nodiscard]] inline std::string_view as_text(Bytes bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

/// An error that reads "cannot <action> <path>: <cause>", where `code` is the cause's errno.
[[nodiscard]] IoError io_error(std::string_view action, const Path& path, int code);
[[noreturn]] void throw_io_error(std::string_view action, const Path& path, int code);
/// Throws a DamagedIndex that names `file` and the cause.
[[noreturn]] void throw_damaged(const Path& file, std::string_view cause);
/// std::filesystem::absolute that throws an IoError.
[[nodiscard]] Path absolute_path(const Path& path);

enum class OpenMode : std::uint8_t {
  kRead,
  kReadDirect,  ///< With O_DIRECT, or as kRead where the file system refuses that.
  kCreate,      ///< For reading and writing, emptied if it exists.
  kLock,        ///< For reading and writing, created if missing, never emptied.
  kUnnamed,     ///< A new file in the directory `path` that vanishes when it is closed.
};

enum class LockMode : std::uint8_t { kShared, kExclusive };

struct FileStatus {
  bool is_directory = false;
  std::uint64_t size = 0;
  std::uint64_t device = 0;
  std::uint64_t inode = 0;

  [[nodiscard]] bool same_file(const FileStatus& other) const {
    return device == other.device && inode == other.inode;
  }
};

/// An open file. Failures throw an IoError that names it. Calls with an offset are thread-safe.
class File {
 public:
  virtual ~File() = default;

  [[nodiscard]] virtual const Path& path() const = 0;
  [[nodiscard]] virtual FileStatus status() const = 0;

  /// Reads sequentially, which also works on a pipe. Returns 0 only at the end.
  virtual std::size_t read_next(MutableBytes out) = 0;
  /// Returns less than out.size() only at the end of the file.
  virtual std::size_t read_at(std::uint64_t offset, MutableBytes out) const = 0;
  virtual void write_at(std::uint64_t offset, Bytes data) = 0;
  virtual void sync() = 0;

  /// Punches a hole in the file. Returns false if the file system cannot.
  virtual bool discard(std::uint64_t offset, std::uint64_t length) = 0;
  /// A hint that the range will be read soon.
  virtual void will_read(std::uint64_t offset, std::uint64_t length) const = 0;
  /// Waits for the write-back that the last call started, and starts the next. Unlike sync(), this
  /// makes nothing durable.
  virtual void write_back() {}
  /// A hint that a range need not stay in the page cache. It has no effect before write-back.
  virtual void drop_cached(std::uint64_t /*offset*/, std::uint64_t /*length*/) const {}
  /// Takes an advisory lock until the file is closed. Returns false if another process holds, or
  /// may hold, a conflicting lock.
  [[nodiscard]] virtual bool try_lock(LockMode mode) = 0;
  /// The descriptor for asynchronous reads, or -1 unless the file is open with O_DIRECT.
  [[nodiscard]] virtual int direct_descriptor() const = 0;

  /// Like read_at(), but throws if the file ends first.
  void read_exactly(std::uint64_t offset, MutableBytes out) const;
};

/// The file system under an index and its scratch space, which tests replace to inject faults.
/// Thread-safe. Failures throw an IoError that names the path.
class FileSystem {
 public:
  virtual ~FileSystem() = default;

  [[nodiscard]] virtual std::unique_ptr<File> open(const Path& path, OpenMode mode) = 0;
  /// Follows links. Empty if there is no such file.
  [[nodiscard]] virtual std::optional<FileStatus> status(const Path& path) = 0;
  /// The names in a directory, sorted.
  [[nodiscard]] virtual std::vector<std::string> list(const Path& directory) = 0;
  /// Does nothing if the directory exists.
  virtual void make_directory(const Path& path) = 0;
  /// Removes a file or an empty directory. Does nothing if there is none.
  virtual void remove(const Path& path) = 0;
  virtual void rename(const Path& from, const Path& to) = 0;
  /// Makes a hard link. Returns false if the file system has none, or allows them only to the
  /// file's owner.
  virtual bool link(const Path& from, const Path& to) = 0;
  virtual void sync_directory(const Path& path) = 0;
  [[nodiscard]] virtual std::uint64_t free_bytes(const Path& directory) = 0;
};

/// The operating system's files.
[[nodiscard]] FileSystem& system_files();

}  // namespace psidex::io
