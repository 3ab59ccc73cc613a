#include "io/input/decompress.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/input/codecs.hpp"
#include "io/input/framing.hpp"

namespace psidex::io {
namespace {

constexpr std::uint64_t kMebibyte = std::uint64_t{1} << 20;

struct Compression {
  std::string_view name;
  std::string_view suffix;
  /// Evidence enough in a file that has the suffix.
  std::string_view magic;
  /// Evidence enough in any file.
  bool (*recognise)(std::string_view sample);
  std::unique_ptr<Codec> (*make_codec)();
  /// Null where the window is always small and the codec knows where its data ends.
  std::unique_ptr<Framing> (*make_framing)();
  /// The largest window that the codec accepts, and a command that takes any.
  std::uint64_t max_window;
  std::string_view command;
};

bool recognise_gzip(std::string_view sample) {
  return sample.size() >= 10 && sample.starts_with("\x1f\x8b\x08") && byte_at(sample, 3) < 0x20;
}

bool recognise_bzip2(std::string_view sample) {
  if (sample.size() < 10 || !sample.starts_with("BZh")) return false;
  const std::string_view first = sample.substr(4, 6);
  return sample[3] >= '1' && sample[3] <= '9' &&
         (first == "1AY&SY" || first == "\x17\x72\x45\x38\x50\x90");
}

bool recognise_xz(std::string_view sample) { return sample.starts_with(kXzMagic); }

bool recognise_zstd(std::string_view sample) {
  // pzstd starts with a skippable frame, whose magic number LZ4 shares.
  while (const std::uint64_t length = zstd_skippable_length(sample)) {
    sample.remove_prefix(std::min<std::uint64_t>(length, sample.size()));
  }
  return sample.starts_with(kZstdMagic);
}

constexpr Compression kCompressions[] = {
    {"gzip", ".gz", "\x1f\x8b", recognise_gzip, make_gzip_codec, nullptr, 0, ""},
    {"bzip2", ".bz2", "BZh", recognise_bzip2, make_bzip2_codec, nullptr, 0, ""},
    {"xz", ".xz", kXzMagic, recognise_xz, make_xz_codec, make_xz_framing, 96 * kMebibyte, "xz -dc"},
    {"zstd", ".zst", kZstdMagic, recognise_zstd, make_zstd_codec, make_zstd_framing,
     128 * kMebibyte, "zstd -dc --long=31"},
};

const Compression* find_compression(ByteStream& stream) {
  const std::string_view sample = stream.sample();
  for (const Compression& compression : kCompressions) {
    if (compression.recognise(sample)) return &compression;
    // A file that is cut off or damaged within its header must not pass for plain bytes.
    if (!sample.empty() && stream.name().ends_with(compression.suffix) &&
        (sample.starts_with(compression.magic) || compression.magic.starts_with(sample) ||
         (compression.magic == kZstdMagic && zstd_skippable_length(sample) > 0))) {
      return &compression;
    }
  }
  return nullptr;
}

class DecompressedSource final : public ByteSource {
 public:
  DecompressedSource(ByteStream stream, const Compression& compression, std::uint64_t window_memory)
      : stream_(std::move(stream)),
        compression_(compression),
        window_memory_(window_memory),
        codec_(compression.make_codec()),
        framing_(compression.make_framing != nullptr ? compression.make_framing() : nullptr) {}

  std::size_t read(MutableBytes out) override {
    for (;;) {
      const std::string_view offered = next_input();
      std::string_view in = offered;
      MutableBytes room = out;
      const Codec::Status status = codec_->decode(in, room);
      stream_.skip(offered.size() - in.size());
      piece_left_ -= offered.size() - in.size();
      if (status == Codec::Status::kTrailingData) fail(CompressionFault::kTrailingData);
      if (status == Codec::Status::kCorrupt) fail_undecodable();
      if (const std::size_t produced = out.size() - room.size(); produced > 0) {
        produced_ += produced;
        check_window();
        return produced;
      }
      if (offered.empty()) {
        const bool framed = !framing_ || (piece_left_ == 0 && framing_->may_end());
        if (status != Codec::Status::kMayEnd || !framed) fail(CompressionFault::kTruncated);
        return 0;
      }
      if (in.size() == offered.size()) fail(CompressionFault::kCorrupt);
    }
  }

 private:
  std::string_view next_input() {
    if (piece_left_ == 0 && !stream_.peek().empty()) {
      piece_left_ = framing_ ? framing_->next_piece(stream_) : UINT64_MAX;
    }
    return stream_.peek().substr(0, piece_left_);
  }

  [[nodiscard]] std::uint64_t window() const { return framing_ ? framing_->window() : 0; }

  [[nodiscard]] std::string window_text() const {
    return fmt::format("its {} window of {} MiB", compression_.name,
                       (window() - 1) / kMebibyte + 1);
  }

  /// A window becomes resident only as it fills, so a short file may ask for any.
  void check_window() const {
    if (std::min(window(), produced_) <= window_memory_) return;
    throw UsageError(fmt::format(
        "{}: {} does not fit the memory cap; raise --memory by {}M or more, or decompress the file "
        "first with `{}`",
        stream_.name(), window_text(), (window() - window_memory_ - 1) / kMebibyte + 1,
        compression_.command));
  }

  [[noreturn]] void fail_undecodable() const {
    if (window() <= compression_.max_window) fail(CompressionFault::kCorrupt);
    stream_.fail(fmt::format("{} is over the limit of {} MiB; decompress the file first with `{}`",
                             window_text(), compression_.max_window / kMebibyte,
                             compression_.command));
  }

  [[noreturn]] void fail(CompressionFault fault) const {
    fail_compressed(stream_, compression_.name, fault);
  }

  ByteStream stream_;
  const Compression& compression_;
  std::uint64_t window_memory_;
  std::unique_ptr<Codec> codec_;
  std::unique_ptr<Framing> framing_;
  std::uint64_t piece_left_ = 0;
  std::uint64_t produced_ = 0;
};

}  // namespace

bool is_compressed(ByteStream& stream) { return find_compression(stream) != nullptr; }

std::string_view without_compression_suffix(std::string_view name) {
  for (const Compression& compression : kCompressions) {
    if (name.ends_with(compression.suffix)) {
      return name.substr(0, name.size() - compression.suffix.size());
    }
  }
  return name;
}

ByteStream decompress(ByteStream stream, std::uint64_t window_memory) {
  const Compression* compression = find_compression(stream);
  if (compression == nullptr) return stream;
  std::string name = stream.name();
  return {std::make_unique<DecompressedSource>(std::move(stream), *compression, window_memory),
          std::move(name)};
}

}  // namespace psidex::io
