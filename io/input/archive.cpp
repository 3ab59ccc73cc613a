#include "io/input/archive.hpp"

#include <archive.h>
#include <archive_entry.h>
#include <fmt/format.h>

#include <charconv>
#include <clocale>
#include <new>
#include <utility>

namespace psidex::io {
namespace {

/// Leaves room in a document's name for a record's number.
constexpr std::size_t kMaxPathBytes = 65'000;

bool is_zip(std::string_view sample) {
  if (sample.starts_with("PK\x07\x08") || sample.starts_with("PK00")) sample.remove_prefix(4);
  return sample.size() >= 22 &&
         (sample.starts_with("PK\x03\x04") || sample.starts_with("PK\x05\x06"));
}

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

/// libarchive converts names to the thread's locale, and drops those that it cannot hold.
class Utf8Locale {
 public:
  Utf8Locale() {
    static auto* const utf8 = ::newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    before_ = ::uselocale(utf8);
  }
  Utf8Locale(const Utf8Locale&) = delete;
  Utf8Locale& operator=(const Utf8Locale&) = delete;
  ~Utf8Locale() { ::uselocale(before_); }

 private:
  locale_t before_;
};

/// libarchive does not tell the window of a zip member, so this is the most that its method takes.
std::uint64_t zip_window(std::string_view method) {
  const auto is = [&](std::string_view name) {
    return method.find(name) != std::string_view::npos;
  };
  if (is("(bzip")) return 3'600'000;
  return is("(lzma") || is("(xz") || is("(zstd") || is("(ppmd") ? std::uint64_t{256} << 20 : 0;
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

bool is_archive(std::string_view sample) { return is_zip(sample) || is_tar(sample); }

class ArchiveReader::Content final : public ByteSource {
 public:
  explicit Content(ArchiveReader& owner)
      : owner_(owner), window_(zip_window(archive_format_name(owner.handle_.get()))) {}

  std::size_t read(MutableBytes out) override {
    const la_ssize_t got = archive_read_data(owner_.handle_.get(), out.data(), out.size());
    if (got < 0 || owner_.failure_) owner_.fail(owner_.path_);
    produced_ += got;
    owner_.layer_.fill(window_, produced_, owner_.stream_.name(), "zip");
    return got;
  }

 private:
  ArchiveReader& owner_;
  std::uint64_t window_;
  std::uint64_t produced_ = 0;
};

ArchiveReader::ArchiveReader(ByteStream& stream, DecoderBudget& budget, Findings& findings)
    : stream_(stream),
      layer_(budget, stream),
      findings_(findings),
      handle_(archive_read_new(), archive_read_free) {
  if (!handle_) throw std::bad_alloc();
  const Utf8Locale locale;
  // Reading a zip from its directory would need all of that in memory, and a file that can seek.
  const int format = is_tar(stream.sample()) ? ARCHIVE_FORMAT_TAR : ARCHIVE_FORMAT_ZIP;
  if (format == ARCHIVE_FORMAT_ZIP) {
    archive_read_support_format_zip_streamable(handle_.get());
  } else {
    archive_read_support_format_tar(handle_.get());
    archive_read_set_format_option(handle_.get(), "tar", "read_concatenated_archives", "1");
  }
  if (archive_read_open(handle_.get(), this, nullptr, pull, nullptr) != ARCHIVE_OK) fail();
}

std::ptrdiff_t ArchiveReader::pull(archive*, void* self, const void** bytes) {
  auto& reader = *static_cast<ArchiveReader*>(self);
  try {
    reader.stream_.skip(std::exchange(reader.lent_, 0));
    const std::string_view ahead = reader.stream_.peek();
    *bytes = ahead.data();
    reader.lent_ = ahead.size();
    return static_cast<std::ptrdiff_t>(ahead.size());
  } catch (...) {
    reader.failure_ = std::current_exception();
    return ARCHIVE_FATAL;
  }
}

std::optional<ArchiveReader::Member> ArchiveReader::next() {
  const Utf8Locale locale;
  archive_entry* entry = nullptr;
  const int result = failure_ ? ARCHIVE_FATAL : archive_read_next_header(handle_.get(), &entry);
  if (failure_ || (result != ARCHIVE_OK && result != ARCHIVE_WARN && result != ARCHIVE_EOF)) fail();
  if (result == ARCHIVE_EOF) {
    finish();
    return std::nullopt;
  }
  const char* name = archive_entry_pathname(entry);
  if (name == nullptr) stream_.fail("the name of a member is not in the encoding that it declares");
  std::string_view path = name;
  while (path.starts_with('/') || path.starts_with("./")) path.remove_prefix(1);
  if (stream_.name().size() + path.size() >= kMaxPathBytes) {
    stream_.fail(
        fmt::format("the path of a member is longer than the limit of {} bytes", kMaxPathBytes));
  }
  path_ = path;
  return Member{path_, kind_of(entry)};
}

void ArchiveReader::finish() {
  const bool is_tar =
      (archive_format(handle_.get()) & ARCHIVE_FORMAT_BASE_MASK) == ARCHIVE_FORMAT_TAR;
  if (is_tar &&
      archive_read_header_position(handle_.get()) == archive_filter_bytes(handle_.get(), 0)) {
    findings_.note(Remark::kNoEndMarker);
  }
  // The checksum of the compression around the archive comes last.
  for (stream_.skip(lent_); !stream_.peek().empty();) stream_.skip(stream_.peek().size());
}

std::unique_ptr<ByteSource> ArchiveReader::content() { return std::make_unique<Content>(*this); }

void ArchiveReader::fail(std::string_view member) {
  if (failure_) std::rethrow_exception(failure_);
  const char* cause = archive_error_string(handle_.get());
  stream_.fail(
      fmt::format("cannot unpack {}: {}", member.empty() ? "the archive" : member,
                  cause != nullptr && *cause != '\0' ? cause : "it is truncated or corrupt"));
}

}  // namespace psidex::io
