#pragma once

#include <atomic>
#include <cstdint>
#include <memory>

#include "io/cache_sweeper.hpp"
#include "io/file_system.hpp"
#include "io/traffic.hpp"

namespace psidex::io {

class Scratch;

/// A file whose traffic and size count towards its Scratch. Every read and write first checks for
/// cancellation. Thread-safe.
class ScratchFile {
 public:
  ScratchFile(Scratch& scratch, std::unique_ptr<File> file);
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;
  ~ScratchFile();

  /// Reading past the end is an error.
  void read(std::uint64_t offset, MutableBytes out) const;
  /// write() counts its bytes as newly used space, and overwrite() does not.
  void write(std::uint64_t offset, Bytes data);
  void overwrite(std::uint64_t offset, Bytes data);
  /// Frees a written range, whose ends should be multiples of 4 KiB. Returns false if the file
  /// system cannot punch holes, and the space then still counts as used.
  bool discard(std::uint64_t offset, std::uint64_t length);

  [[nodiscard]] File& file() const { return *file_; }

 private:
  Scratch& scratch_;
  std::unique_ptr<File> file_;
  std::unique_ptr<CacheSweeper> sweeper_;  ///< Only for direct scratch.
  std::atomic<std::uint64_t> used_ = 0;
};

/// A directory for temporary files, with totals of their traffic and space. Thread-safe.
class Scratch {
 public:
  /// With `direct`, scratch files are kept out of the page cache.
  Scratch(FileSystem& files, Path directory, const std::atomic<bool>* cancel = nullptr,
          bool direct = false);

  /// Creates a file without a name, which not even a crash leaves behind. A build may have only 64
  /// descriptors, so many streams should share one file through a SpoolPool.
  [[nodiscard]] std::unique_ptr<ScratchFile> create();
  /// A named file in the directory, which outlives the process.
  [[nodiscard]] std::unique_ptr<ScratchFile> open(const std::string& name, OpenMode mode);

  /// Throws Cancelled once the flag is set. For long loops that do no I/O.
  void check_cancelled() const;

  [[nodiscard]] FileSystem& files() const { return files_; }
  [[nodiscard]] const Path& directory() const { return directory_; }
  [[nodiscard]] std::uint64_t bytes_read() const { return traffic_.read; }
  [[nodiscard]] std::uint64_t bytes_written() const { return traffic_.written; }
  /// The traffic counted by this thread's TrafficMeter, or all traffic if the thread has none.
  [[nodiscard]] const Traffic& own_traffic() const {
    return TrafficMeter::current() != nullptr ? *TrafficMeter::current() : traffic_;
  }
  /// The most space used at once since the last reset_peak().
  [[nodiscard]] std::uint64_t peak() const { return peak_; }
  void reset_peak() { peak_ = used_.load(); }

 private:
  friend class ScratchFile;
  void grow(std::uint64_t bytes);

  FileSystem& files_;
  Path directory_;
  const std::atomic<bool>* cancel_;
  bool direct_;
  Traffic traffic_;
  std::atomic<std::uint64_t> used_ = 0;
  std::atomic<std::uint64_t> peak_ = 0;
};

}  // namespace psidex::io
