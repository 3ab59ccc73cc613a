#include "io/input/file_source.hpp"

#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

namespace psidex::io {

BadInput as_bad_input(const IoError& error) {
  if (error.code() == EMFILE || error.code() == ENFILE || error.code() == ENOMEM)
    throw IoError(error);
  return BadInput{error.what()};
}

std::unique_ptr<ByteSource> open_source(const std::string& path, const Scratch* scratch) {
  FileSystem& files = scratch != nullptr ? scratch->files() : system_files();
  try {
    return source_from([file = files.open(path, OpenMode::kRead), scratch](MutableBytes out) {
      return read_input(scratch, [&] { return file->read_next(out); });
    });
  } catch (const IoError& error) {
    throw as_bad_input(error);
  }
}

std::unique_ptr<ByteSource> open_descriptor(int descriptor, std::string_view name,
                                            const Scratch* scratch) {
  return source_from([descriptor, path = Path(name), scratch](MutableBytes out) {
    constexpr int kPatienceMilliseconds = 100;
    for (;;) {
      if (scratch != nullptr) scratch->check_cancelled();
      pollfd wanted{descriptor, POLLIN, 0};
      const int ready = ::poll(&wanted, 1, kPatienceMilliseconds);
      if (ready == 0) continue;
      const ssize_t got = ready < 0 ? -1 : ::read(descriptor, out.data(), out.size());
      if (got >= 0) return static_cast<std::size_t>(got);
      const int code = errno;
      if (code != EINTR && code != EAGAIN) throw as_bad_input(io_error("read", path, code));
    }
  });
}

std::unique_ptr<ByteSource> open_standard_input(const Scratch* scratch) {
  // Opening /dev/stdin would fail for a socket, and rewind a file.
  return open_descriptor(STDIN_FILENO, kStandardInputName, scratch);
}

ByteStream open_list(const std::string& path, const Scratch* scratch) {
  if (path == "-") return {open_standard_input(scratch), std::string(kStandardInputName)};
  return {open_source(path, scratch), path};
}

std::unique_ptr<ByteSource> ReplaySource::preview(std::uint64_t most) {
  return source_from([this, most](MutableBytes out) {
    if (seen_.size() > most) throw PreviewEnded();
    try {
      const std::size_t got = pipe_->read(out);
      seen_.write(out.first(got));
      ended_ = got == 0;
      return got;
    } catch (const BadInput&) {
      failure_ = std::current_exception();
      throw;
    }
  });
}

std::size_t ReplaySource::read(MutableBytes out) {
  if (failure_) std::rethrow_exception(failure_);
  if (seen_.empty()) return ended_ ? 0 : pipe_->read(out);
  out = out.first(std::min<std::uint64_t>(out.size(), seen_.size()));
  seen_.read(out);
  return out.size();
}

}  // namespace psidex::io
