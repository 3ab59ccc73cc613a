#include "io/input/archive.hpp"

#include <archive.h>
#include <archive_entry.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <clocale>
#include <new>

#include "io/utf8.hpp"

namespace psidex::io {
namespace {

/// Leaves room in a document's name for a record's number.
constexpr std::size_t kMaxPathBytes = 65'000;
/// Enough for any zip header or end record, and a block after it.
constexpr std::size_t kRecentArchiveBytes = 3 * ByteStream::kWindow;
/// libarchive holds about 200 bytes for a directory entry, which takes at least 47 in the file.
constexpr std::uint64_t kMemoryPerDirectoryByte = 5;

/// The oldest tars have no magic number, but every header has a checksum.
bool is_tar(std::string_view sample) {
  constexpr std::size_t kHeaderBytes = 512;
  constexpr std::size_t kSumStart = 148;
  constexpr std::size_t kSumEnd = 156;
  if (sample.size() < kHeaderBytes || !sample.substr(0, kHeaderBytes).ends_with('\0')) return false;
  std::uint32_t sum = 0;
  for (std::size_t at = 0; at < kHeaderBytes; ++at) {
    sum += at >= kSumStart && at < kSumEnd ? ' ' : byte_at(sample, at);
  }
  std::size_t digits = kSumStart;
  while (digits < kSumEnd && sample[digits] == ' ') ++digits;
  std::uint32_t stated = 0;
  std::from_chars(&sample[digits], &sample[kSumEnd], stated, 8);
  return stated == sum;
}

/// libarchive converts names to the thread's locale, and composes their accents. In the C locale
/// the conversion fails, and a tar's name stays as stored. A zip's name would be lost there.
class NameLocale {
 public:
  explicit NameLocale(bool is_tar) {
    static auto* const plain = ::newlocale(LC_CTYPE_MASK, "C", nullptr);
    static auto* const utf8 = ::newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    before_ = ::uselocale(is_tar ? plain : utf8);
  }
  NameLocale(const NameLocale&) = delete;
  NameLocale& operator=(const NameLocale&) = delete;
  ~NameLocale() { ::uselocale(before_); }

 private:
  locale_t before_;
};

/// Whether the name of the current zip member's compression method starts with `method`.
bool uses_method(archive* handle, std::string_view method) {
  const std::string_view format = archive_format_name(handle);
  return format.substr(format.find('(') + 1).starts_with(method);
}

/// libarchive does not tell the window of a zip member, so this is the most that its method takes.
std::uint64_t zip_window(archive* handle) {
  for (const std::string_view method : {"lzma", "xz", "zstd", "ppmd"}) {
    if (uses_method(handle, method)) return std::uint64_t{256} << 20;
  }
  return uses_method(handle, "bzip") ? 3'600'000 : 0;
}

ArchiveReader::Kind kind_of(archive_entry* entry) {
  if (archive_entry_hardlink(entry) != nullptr && archive_entry_size(entry) == 0) {
    return ArchiveReader::Kind::kHardLink;
  }
  switch (archive_entry_filetype(entry)) {
    case AE_IFDIR:
      return ArchiveReader::Kind::kDirectory;
    case AE_IFLNK:
      return ArchiveReader::Kind::kSymbolicLink;
    case AE_IFCHR:
    case AE_IFBLK:
    case AE_IFIFO:
    case AE_IFSOCK:
      return ArchiveReader::Kind::kSpecial;
    default:
      return ArchiveReader::Kind::kFile;
  }
}

}  // namespace

bool starts_like_archive(std::string_view name, std::string_view sample) {
  return is_tar(sample) || find_zip_start(name, sample) != std::string_view::npos;
}

bool is_archive(ByteStream& stream) {
  return starts_like_archive(stream.name(), stream.sample()) || find_zip_end(stream);
}

ArchiveReader::ArchiveReader(ByteStream& stream, DecoderBudget& budget,
                             FileDiagnostics& diagnostics)
    : stream_(stream),
      layer_(budget, stream),
      diagnostics_(diagnostics),
      is_tar_(is_tar(stream.sample())),
      handle_(archive_read_new(), archive_read_free) {
  if (!handle_) throw std::bad_alloc();
  const NameLocale locale(is_tar_);
  if (is_tar_) {
    archive_read_support_format_tar(handle_.get());
    archive_read_set_format_option(handle_.get(), "tar", "read_concatenated_archives", "1");
  } else {
    prepare_zip(budget);
  }
  if (archive_read_open(handle_.get(), this, nullptr, on_read, nullptr) != ARCHIVE_OK) fail();
}

void ArchiveReader::prepare_zip(const DecoderBudget& budget) {
  const std::size_t first = find_zip_start(stream_.name(), stream_.sample());
  const std::optional<ZipEnd> end = find_zip_end(stream_);
  if (first > 0) diagnostics_.note(Diagnostic::kBeforeZip);
  // Of zips that were joined, the directory lists only the last.
  if (end && (first > 0 || end->base == 0) &&
      end->directory_bytes <= budget.memory() / 8 / kMemoryPerDirectoryByte) {
    directory_ = end;
    directory_memory_ = end->directory_bytes * kMemoryPerDirectoryByte;
    if (budget.watch) budget.watch(directory_memory_);
    start_ = offset_ = end->base;
    archive_read_support_format_zip_seekable(handle_.get());
    archive_read_set_seek_callback(handle_.get(), on_seek);
    return;
  }
  stream_.discard(first > 0 && end && end->base > 0 ? end->base : first);
  start_ = offset_ = stream_.position();
  archive_read_support_format_zip_streamable(handle_.get());
}

std::string_view ArchiveReader::read_block() {
  if (is_tar_) {
    recent_.clear();
  } else if (recent_.size() > 2 * kRecentArchiveBytes) {
    recent_.erase(0, recent_.size() - kRecentArchiveBytes);
  }
  const std::size_t kept = recent_.size();
  if (directory_) {
    recent_.resize(kept + ByteStream::kWindow);
    recent_.resize(kept +
                   stream_.source().read_at(offset_, writable_bytes_of(recent_).subspan(kept)));
  } else {
    recent_ += stream_.peek();
    stream_.skip(recent_.size() - kept);
  }
  offset_ += recent_.size() - kept;
  return std::string_view(recent_).substr(kept);
}

std::ptrdiff_t ArchiveReader::on_read(archive*, void* self, const void** bytes) {
  auto& reader = *static_cast<ArchiveReader*>(self);
  try {
    const std::string_view block = reader.read_block();
    *bytes = block.data();
    return std::ssize(block);
  } catch (...) {
    reader.failure_ = std::current_exception();
    return ARCHIVE_FATAL;
  }
}

std::int64_t ArchiveReader::on_seek(archive*, void* self, std::int64_t offset, int whence) {
  auto& reader = *static_cast<ArchiveReader*>(self);
  const std::uint64_t origin = whence == SEEK_SET   ? reader.start_
                               : whence == SEEK_CUR ? reader.offset_
                                                    : reader.stream_.source().seekable_size();
  reader.offset_ = origin + offset;
  reader.recent_.clear();
  return static_cast<std::int64_t>(reader.offset_ - reader.start_);
}

std::optional<ArchiveReader::Member> ArchiveReader::next() {
  const NameLocale locale(is_tar_);
  // Skipping a stored member of unknown size would stop inside a zip that the member holds.
  if (size_ < 0 && !directory_ && uses_method(handle_.get(), "uncompressed")) {
    std::array<char, 4096> unused;
    while (archive_read_data(handle_.get(), unused.data(), unused.size()) > 0) {
    }
  }
  archive_entry* entry = nullptr;
  const int result = failure_ ? ARCHIVE_FATAL : archive_read_next_header(handle_.get(), &entry);
  if (failure_ || (result != ARCHIVE_OK && result != ARCHIVE_WARN && result != ARCHIVE_EOF)) fail();
  if (result == ARCHIVE_EOF) {
    finish();
    return std::nullopt;
  }
  ++members_;
  size_ = archive_entry_size_is_set(entry) != 0 ? archive_entry_size(entry) : -1;
  const char* name = archive_entry_pathname(entry);
  if (name == nullptr) name = "";
  path_ = is_tar_ ? name : stored_zip_name(name);
  std::size_t root = 0;
  while (path_[root] == '/' || path_.compare(root, 2, "./") == 0) ++root;
  path_.erase(0, root);
  if (stream_.name().size() + path_.size() >= kMaxPathBytes) {
    stream_.fail(
        fmt::format("the path of a member is longer than the limit of {} bytes", kMaxPathBytes));
  }
  // Only the directory marks a zip's links. They stay files, so that both ways of reading agree.
  const char* link = is_tar_ ? nullptr : archive_entry_symlink(entry);
  link_ = link != nullptr ? link : "";
  return Member{path_, link != nullptr ? Kind::kFile : kind_of(entry)};
}

/// libarchive's `converted` name is right where it comes from the Unicode Path field, and has
/// slashes for the backslashes of Windows. A name that the header has in UTF-8 is taken from there.
std::string ArchiveReader::stored_zip_name(std::string_view converted) const {
  const std::uint64_t unread = offset_ - start_ - archive_filter_bytes(handle_.get(), 0);
  std::string stored(last_zip_name(std::string_view(recent_).substr(0, recent_.size() - unread)));
  const bool is_ascii = std::ranges::all_of(stored, [](char byte) { return (byte & 0x80) == 0; });
  if (!converted.empty() && (is_ascii || !is_utf8(stored))) return std::string(converted);
  if (converted.find('\\') == std::string_view::npos) std::ranges::replace(stored, '\\', '/');
  return stored;
}

void ArchiveReader::finish() {
  if (is_tar_ &&
      archive_read_header_position(handle_.get()) == archive_filter_bytes(handle_.get(), 0)) {
    diagnostics_.note(Diagnostic::kNoEndMarker);
  }
  // The zip's end record and the checksum of any compression around the archive come last.
  while (!directory_ && !read_block().empty()) {
  }
  if (is_tar_) return;
  if (directory_) stream_.source().check_unchanged();
  const auto end = directory_ ? directory_ : parse_zip_end(recent_, offset_ - recent_.size());
  if (!end) stream_.fail("the directory at the end of the zip archive is truncated or corrupt");
  if (end->base > start_) {
    stream_.fail("another zip archive follows the first; give each as a file of its own");
  }
  if (end->members != static_cast<std::uint16_t>(members_)) {
    stream_.fail(
        fmt::format("the zip archive is damaged: its directory does not list the {} "
                    "members that were found",
                    members_));
  }
}

std::unique_ptr<ByteSource> ArchiveReader::content() {
  if (!link_.empty()) return memory_source(as_bytes(link_));
  archive* const handle = handle_.get();
  std::int64_t produced = 0;
  return source_from([=, this,
                      window = zip_window(handle)](MutableBytes out) mutable -> std::size_t {
    // libarchive fails on an empty member in LZMA.
    if (size_ == 0 && uses_method(handle, "lzma")) return 0;
    la_ssize_t got = archive_read_data(handle, out.data(), out.size());
    // libarchive reports the end of a sparse file once before the hole that the file ends in.
    if (got == 0 && produced < size_) got = archive_read_data(handle, out.data(), out.size());
    if (got < 0 || failure_) fail(path_);
    produced += got;
    layer_.fill(directory_memory_ + window, directory_memory_ + produced, stream_.name(), "zip");
    return got;
  });
}

void ArchiveReader::fail(std::string_view member) {
  if (failure_) std::rethrow_exception(failure_);
  const char* cause = archive_error_string(handle_.get());
  stream_.fail(
      fmt::format("cannot unpack {}: {}", member.empty() ? "the archive" : member,
                  cause != nullptr && *cause != '\0' ? cause : "it is truncated or corrupt"));
}

}  // namespace psidex::io
