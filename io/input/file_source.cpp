#include "io/input/file_source.hpp"

#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

namespace psidex::io {
namespace {

class FileSource final : public ByteSource {
 public:
  FileSource(std::unique_ptr<File> file, const Scratch* scratch)
      : file_(std::move(file)), scratch_(scratch) {}

  std::size_t read(MutableBytes out) override {
    return read_input(scratch_, [&] { return file_->read_next(out); });
  }

 private:
  std::unique_ptr<File> file_;
  const Scratch* scratch_;
};

class DescriptorSource final : public ByteSource {
 public:
  DescriptorSource(int descriptor, std::string_view name, const Scratch* scratch)
      : descriptor_(descriptor), name_(name), scratch_(scratch) {}

  std::size_t read(MutableBytes out) override {
    constexpr int kPatienceMilliseconds = 100;
    for (;;) {
      if (scratch_ != nullptr) scratch_->check_cancelled();
      pollfd wanted{descriptor_, POLLIN, 0};
      const int ready = ::poll(&wanted, 1, kPatienceMilliseconds);
      if (ready == 0) continue;
      const ssize_t got = ready < 0 ? -1 : ::read(descriptor_, out.data(), out.size());
      if (got >= 0) return static_cast<std::size_t>(got);
      const int code = errno;
      if (code != EINTR && code != EAGAIN) throw as_bad_input(io_error("read", name_, code));
    }
  }

 private:
  int descriptor_;
  std::string name_;
  const Scratch* scratch_;
};

}  // namespace

BadInput as_bad_input(const IoError& error) {
  if (error.code() == EMFILE || error.code() == ENFILE || error.code() == ENOMEM)
    throw IoError(error);
  return BadInput{error.what()};
}

std::unique_ptr<ByteSource> open_source(const std::string& path, const Scratch* scratch) {
  FileSystem& files = scratch != nullptr ? scratch->files() : system_files();
  try {
    return std::make_unique<FileSource>(files.open(path, OpenMode::kRead), scratch);
  } catch (const IoError& error) {
    throw as_bad_input(error);
  }
}

std::unique_ptr<ByteSource> open_descriptor(int descriptor, std::string_view name,
                                            const Scratch* scratch) {
  return std::make_unique<DescriptorSource>(descriptor, name, scratch);
}

std::unique_ptr<ByteSource> open_standard_input(const Scratch* scratch) {
  // Opening /dev/stdin would fail for a socket, and rewind a file.
  return open_descriptor(STDIN_FILENO, kStandardInputName, scratch);
}

ByteStream open_list(const std::string& path, const Scratch* scratch) {
  if (path == "-") return {open_standard_input(scratch), std::string(kStandardInputName)};
  return {open_source(path, scratch), path};
}

class ReplaySource::Preview final : public ByteSource {
 public:
  Preview(ReplaySource& owner, std::uint64_t most) : owner_(owner), most_(most) {}

  std::size_t read(MutableBytes out) override {
    if (owner_.seen_.size() > most_) throw PreviewEnded();
    try {
      const std::size_t got = owner_.pipe_->read(out);
      owner_.seen_.write(out.first(got));
      owner_.ended_ = got == 0;
      return got;
    } catch (const BadInput&) {
      owner_.failure_ = std::current_exception();
      throw;
    }
  }

 private:
  ReplaySource& owner_;
  std::uint64_t most_;
};

std::unique_ptr<ByteSource> ReplaySource::preview(std::uint64_t most) {
  return std::make_unique<Preview>(*this, most);
}

std::size_t ReplaySource::read(MutableBytes out) {
  if (failure_) std::rethrow_exception(failure_);
  if (seen_.empty()) return ended_ ? 0 : pipe_->read(out);
  out = out.first(std::min<std::uint64_t>(out.size(), seen_.size()));
  seen_.read(out);
  return out.size();
}

}  // namespace psidex::io
