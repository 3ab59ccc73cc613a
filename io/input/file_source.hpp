#pragma once

#include <atomic>
#include <exception>

#include "io/input/byte_stream.hpp"
#include "io/spool.hpp"

namespace psidex::io {

/// The name that grep gives to standard input.
inline constexpr std::string_view kStandardInputName = "(standard input)";

/// Converts an error in reading an input. Rethrows a lack of descriptors or memory, which is not
/// the input's fault.
[[nodiscard]] BadInput as_bad_input(const IoError& error);

/// Opens a file or named pipe. If `scratch` is given, its file system and cancel flag are used.
[[nodiscard]] std::unique_ptr<ByteSource> open_source(const std::string& path,
                                                      const Scratch* scratch);
/// Reads a descriptor that the caller keeps open. With `scratch`, a wait for data can be cancelled.
[[nodiscard]] std::unique_ptr<ByteSource> open_descriptor(int descriptor, std::string_view name,
                                                          const Scratch* scratch);
[[nodiscard]] std::unique_ptr<ByteSource> open_standard_input(const Scratch* scratch);
/// Opens a file of patterns or paths. "-" is standard input.
[[nodiscard]] ByteStream open_list(const std::string& path, const Scratch* scratch);

/// The bytes that this process has read from input files and named pipes, including rereads.
inline std::atomic<std::uint64_t> input_bytes_read = 0;

/// Calls `read`, which returns a byte count, with cancellation, accounting and as_bad_input().
template <class Read>
std::size_t read_input(const Scratch* scratch, const Read& read) {
  if (scratch != nullptr) scratch->check_cancelled();
  try {
    const std::size_t got = read();
    input_bytes_read += got;
    return got;
  } catch (const IoError& error) {
    throw as_bad_input(error);
  }
}

/// Lets the start of a pipe be read twice.
class ReplaySource final : public ByteSource {
 public:
  ReplaySource(std::unique_ptr<ByteSource> pipe, SpoolPool& pool)
      : pipe_(std::move(pipe)), seen_(pool) {}

  struct PreviewEnded {};

  /// Returns a source that records what it reads, for read() to replay. It throws PreviewEnded
  /// after `most` bytes, and must not outlive this object.
  [[nodiscard]] std::unique_ptr<ByteSource> preview(std::uint64_t most);
  /// Moves the recorded bytes to scratch space.
  void park() { seen_.park(); }

  std::size_t read(MutableBytes out) override;

 private:
  std::unique_ptr<ByteSource> pipe_;
  Spool seen_;
  bool ended_ = false;
  std::exception_ptr failure_;
};

}  // namespace psidex::io
