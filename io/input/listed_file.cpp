#include "io/input/listed_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>

#include "io/checksum.hpp"
#include "io/input/file_source.hpp"
#include "io/stamp.hpp"

namespace psidex::io {
namespace {

/// A value that differs after any change to the file. Nothing if the file changed too recently.
std::optional<std::uint64_t> settled_stamp(const Path& path) {
  struct stat info {};
  if (::stat(path.c_str(), &info) != 0 || !Stamp::of(info).is_settled()) return std::nullopt;
  return Stamp::of(info).value;
}

/// The name that a file now has in the directory of `path`; empty if it has none.
Path find_beside(const Path& path, const FileStatus& wanted, FileSystem& files) {
  std::error_code error;
  std::filesystem::directory_iterator entry(path.has_parent_path() ? path.parent_path() : ".",
                                            error);
  for (; !error && entry != std::filesystem::directory_iterator(); entry.increment(error)) {
    if (std::error_code ignored; !entry->is_regular_file(ignored)) continue;
    const std::optional<FileStatus> status = files.status(entry->path());
    if (status && status->same_file(wanted) && status->size >= wanted.size) return entry->path();
  }
  return {};
}

class ListedFile final : public ByteSource {
 public:
  ListedFile(std::unique_ptr<File> file, std::uint64_t from, std::uint64_t least_bytes,
             const Scratch& scratch, FileDiagnostics& diagnostics)
      : file_(std::move(file)),
        from_(from),
        least_bytes_(least_bytes),
        scratch_(scratch),
        diagnostics_(diagnostics),
        stamp_(settled_stamp(file_->path())) {}

  std::size_t read(MutableBytes out) override {
    return read_input(&scratch_, [&] {
      const std::size_t got =
          from_ == 0 ? file_->read_next(out) : file_->read_at(from_ + length_, out);
      seen_.add(out.first(got));
      length_ += got;
      if (got == 0 && has_changed()) diagnostics_.note(Diagnostic::kRewritten);
      return got;
    });
  }
  std::uint64_t seekable_size() const override { return least_bytes_; }
  std::size_t read_at(std::uint64_t offset, MutableBytes out) const override {
    return read_input(&scratch_, [&] { return file_->read_at(offset, out); });
  }

  /// Random reads leave no checksum to compare, so only the size and the stamp can tell.
  void check_unchanged() const override {
    const FileStatus own = file_->status();
    const std::optional<FileStatus> named = scratch_.files().status(file_->path());
    if (own.size != least_bytes_ ||
        (stamp_ && named && named->same_file(own) && stamp_ != settled_stamp(file_->path()))) {
      diagnostics_.note(Diagnostic::kRewritten);
    }
  }

 private:
  [[nodiscard]] bool has_changed() const {
    if (file_->status().size < least_bytes_) return true;
    // The files of /proc have no size, and new content at every reading.
    if ((stamp_ && stamp_ == settled_stamp(file_->path())) || file_->status().size == 0) {
      return false;
    }
    RunningChecksum now;
    std::vector<std::uint8_t> chunk(std::min<std::uint64_t>(length_, ByteStream::kWindow));
    for (std::uint64_t offset = 0; offset < length_; offset += chunk.size()) {
      chunk.resize(std::min<std::uint64_t>(chunk.size(), length_ - offset));
      if (read_at(from_ + offset, chunk) < chunk.size()) return true;
      now.add(chunk);
    }
    return now.value() != seen_.value();
  }

  std::unique_ptr<File> file_;
  std::uint64_t from_;
  std::uint64_t least_bytes_;
  const Scratch& scratch_;
  FileDiagnostics& diagnostics_;
  std::optional<std::uint64_t> stamp_;
  RunningChecksum seen_;
  std::uint64_t length_ = 0;
};

}  // namespace

std::unique_ptr<ByteSource> open_listed_file(const std::string& path, const FileStatus& listed,
                                             const Scratch& scratch, FileDiagnostics& diagnostics,
                                             std::uint64_t from) {
  FileSystem& files = scratch.files();
  const auto open = [&](const Path& name) -> std::unique_ptr<File> {
    try {
      return files.open(name, OpenMode::kRead);
    } catch (const IoError& error) {
      if (error.code() == ENOENT) return nullptr;
      throw;
    }
  };
  try {
    std::unique_ptr<File> file = open(path);
    if (!file || !file->status().same_file(listed)) {
      diagnostics.note(Diagnostic::kRenamed);
      if (std::unique_ptr<File> moved = open(find_beside(path, listed, files)))
        file = std::move(moved);
    }
    if (!file) throw VanishedInput(fmt::format("{} vanished while the inputs were read", path));
    const FileStatus opened = file->status();
    const std::uint64_t least = std::max(opened.size, opened.same_file(listed) ? listed.size : 0);
    return std::make_unique<ListedFile>(std::move(file), from, least, scratch, diagnostics);
  } catch (const IoError& error) {
    throw as_bad_input(error);
  }
}

}  // namespace psidex::io
