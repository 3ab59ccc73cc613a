#include "io/input/decompress.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "io/input/codecs.hpp"

namespace psidex::io {
namespace {

/// Enough bytes to recognise any member's header.
constexpr std::size_t kMemberHeaderBytes = 16;

/// The length of the skippable frame of zstd or lz4 that starts `bytes`, or 0.
std::uint64_t skippable_length(std::string_view bytes) {
  if (bytes.size() < 8 || little_endian_value(bytes.substr(0, 4)) >> 4 != 0x184d2a5) return 0;
  return 8 + little_endian_value(bytes.substr(4, 4));
}

bool confirm_gzip(std::string_view sample) {
  return sample.size() >= 10 && sample[2] == 8 && byte_at(sample, 3) < 0x20;
}

/// bgzip marks each member with the extra field "BC", and ends with an empty one.
bool starts_bgzip_member(std::string_view bytes) {
  return bytes.starts_with("\x1f\x8b\x08\x04") && bytes.size() > 14 && bytes.substr(12, 2) == "BC";
}

bool confirm_bzip2(std::string_view sample) {
  if (sample.size() < 10) return false;
  const std::string_view first = sample.substr(4, 6);
  return sample[3] >= '1' && sample[3] <= '9' &&
         (first == "1AY&SY" || first == "\x17\x72\x45\x38\x50\x90");
}

/// lzma has no magic number, only a usual first byte, a window's size and a length.
bool confirm_lzma(std::string_view sample) {
  if (sample.size() < 18 || sample[13] != 0) return false;
  const std::uint64_t window = little_endian_value(sample.substr(1, 4));
  const std::uint64_t length = little_endian_value(sample.substr(5, 8));
  return window >= 4096 && window >> std::countr_zero(window) <= 3 &&
         (length == UINT64_MAX || (length > 0 && length >> 38 == 0));
}

struct Compression {
  std::string_view name;
  std::string_view suffix;
  /// Starts every member. It identifies the format if the file also has the suffix.
  std::string_view magic;
  /// A further check for a file without the suffix. Null if the magic number suffices.
  bool (*confirm)(std::string_view sample);
  std::unique_ptr<Codec> (*make_codec)();
  /// The bytes of the decoder's window that one decoded byte occupies.
  std::uint64_t window_per_byte = 1;
  bool has_skippable_frames = false;

  [[nodiscard]] bool may_start(std::string_view bytes) const {
    return bytes.starts_with(magic) || magic.starts_with(bytes) ||
           (has_skippable_frames && skippable_length(bytes) > 0);
  }
};

constexpr Compression kCompressions[] = {
    {"gzip", ".gz", "\x1f\x8b", confirm_gzip, make_gzip_codec},
    {"bzip2", ".bz2", "BZh", confirm_bzip2, make_bzip2_codec, 4},
    {"xz", ".xz", {"\xfd\x37zXZ\0", 6}, nullptr, make_xz_codec},
    {"lzma", ".lzma", {"]\0", 2}, confirm_lzma, make_xz_codec},
    {"zstd", ".zst", "\x28\xb5\x2f\xfd", nullptr, make_zstd_codec, 1, true},
    {"lz4", ".lz4", "\x04\x22\x4d\x18", nullptr, make_lz4_codec, 2, true},
};

/// As FileDiagnostics::compression, beside 1 plus an index into kCompressions.
constexpr std::uint8_t kBgzipCompression = UINT8_MAX;

std::string_view after_skippable_frames(std::string_view sample) {
  while (const std::uint64_t length = skippable_length(sample)) {
    sample.remove_prefix(std::min<std::uint64_t>(length, sample.size()));
  }
  return sample;
}

/// Whether skippable frames fill the sample, and so hide what they precede.
bool starts_with_long_frames(ByteStream& stream) {
  const std::string_view sample = stream.sample();
  return sample.size() == ByteStream::kWindow && after_skippable_frames(sample).size() < 8;
}

/// Also uses the suffix of `name`, so that a file with a damaged header is an error and not text.
const Compression* find_compression(std::string_view sample, std::string_view name) {
  for (const Compression& each : kCompressions) {
    const std::string_view member =
        each.has_skippable_frames ? after_skippable_frames(sample) : sample;
    if (member.starts_with(each.magic) && (each.confirm == nullptr || each.confirm(member))) {
      return &each;
    }
  }
  for (const Compression& each : kCompressions) {
    if (!sample.empty() && name.ends_with(each.suffix) && each.may_start(sample)) return &each;
  }
  return nullptr;
}

class DecompressedSource final : public ByteSource {
 public:
  DecompressedSource(ByteStream stream, const Compression& compression, DecoderBudget& budget,
                     FileDiagnostics& diagnostics)
      : stream_(std::move(stream)),
        compression_(compression),
        layer_(budget, stream_),
        diagnostics_(diagnostics),
        codec_(compression.make_codec()) {}

  std::size_t read(MutableBytes out) override {
    char* const start = reinterpret_cast<char*>(out.data());
    char* to = start;
    while (to == start && !ended_ && (in_member_ || start_member())) {
      const std::string_view offered = stream_.peek();
      const char* from = offered.data();
      try {
        in_member_ = codec_->filter(from, offered.data() + offered.size(), to, start + out.size());
      } catch (const Codec::Fault& fault) {
        if (!fault.no_member || from - offered.data() + stream_.position() < 8) fail(fault.cause);
        end_before_other_data();
      }
      stream_.skip(from - offered.data());
      if (in_member_ && !ended_ && from == offered.data() && to == start) {
        fail(offered.empty() ? "is truncated" : "is corrupt");
      }
    }
    if (to == start) return 0;
    needs_end_marker_ = is_bgzip_;
    produced_ += to - start;
    window_ = std::max(window_, codec_->window());
    layer_.fill(window_, produced_ * compression_.window_per_byte, stream_.name(),
                compression_.name);
    return to - start;
  }

 private:
  /// False at the end of the data.
  bool start_member() {
    // Tapes and block devices pad with zeros.
    stream_.skip_nuls();
    const std::string_view ahead = stream_.peek(kMemberHeaderBytes);
    if (ahead.empty() || !compression_.may_start(ahead)) {
      if (!ahead.empty()) end_before_other_data();
      if (needs_end_marker_) diagnostics_.note(Diagnostic::kNoEndMarker);
      return false;
    }
    is_bgzip_ = starts_bgzip_member(ahead);
    needs_end_marker_ = false;
    if (stream_.position() > 0) codec_->close();
    return true;
  }

  void end_before_other_data() {
    diagnostics_.note(Diagnostic::kTrailingData);
    ended_ = true;
  }

  [[noreturn]] void fail(std::string_view cause) const {
    stream_.fail(fmt::format("the {} data {}", compression_.name, cause));
  }

  ByteStream stream_;
  const Compression& compression_;
  DecoderBudget::Layer layer_;
  FileDiagnostics& diagnostics_;
  std::unique_ptr<Codec> codec_;
  bool in_member_ = false;
  bool ended_ = false;
  bool is_bgzip_ = false;
  bool needs_end_marker_ = false;
  std::uint64_t produced_ = 0;
  std::uint64_t window_ = 0;
};

void pass_skippable_frames(ByteStream& stream) {
  while (const std::uint64_t length = skippable_length(stream.peek(8))) {
    if (!stream.discard(length)) stream.fail("the zstd or lz4 data is truncated");
  }
  if (!stream.peek().empty() && find_compression(stream.sample(), {}) == nullptr) {
    stream.fail("the zstd or lz4 data is corrupt");
  }
}

}  // namespace

bool is_compressed(ByteStream& stream) {
  return starts_with_long_frames(stream) ||
         find_compression(stream.sample(), stream.name()) != nullptr;
}

bool may_be_compressed(std::string_view start) {
  return !start.empty() && std::ranges::any_of(kCompressions, [&](const Compression& each) {
    return each.may_start(start);
  });
}

std::string_view compression_name(std::uint8_t compression) {
  if (compression == kBgzipCompression) return "bgzip";
  return compression == 0 ? "" : kCompressions[compression - 1].name;
}

std::string_view without_compression_suffix(std::string_view name) {
  const std::string_view suffix = name.substr(std::min(name.rfind('.'), name.size()));
  const bool is_known = suffix == ".bgz" || suffix == ".zstd" ||
                        std::ranges::count(kCompressions, suffix, &Compression::suffix) > 0;
  return name.substr(0, name.size() - (is_known ? suffix.size() : 0));
}

ByteStream decompress(ByteStream stream, DecoderBudget& budget, FileDiagnostics& diagnostics) {
  const std::string name = stream.name();
  for (std::string_view rest = name;; rest = without_compression_suffix(rest)) {
    if (starts_with_long_frames(stream)) pass_skippable_frames(stream);
    const Compression* compression = find_compression(stream.sample(), rest);
    if (compression == nullptr) return stream;
    if (diagnostics.compression == 0) {
      diagnostics.compression = starts_bgzip_member(stream.sample())
                                    ? kBgzipCompression
                                    : static_cast<std::uint8_t>(compression - kCompressions + 1);
    }
    auto source =
        std::make_unique<DecompressedSource>(std::move(stream), *compression, budget, diagnostics);
    stream = ByteStream(std::move(source), name);
  }
}

}  // namespace psidex::io
