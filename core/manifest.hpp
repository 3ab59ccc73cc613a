#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/records.hpp"
#include "core/types.hpp"

namespace psidex::core {

inline constexpr std::uint32_t kFormatVersion = 2;
inline constexpr std::string_view kManifestMagic = "\x89psidex\n";
/// Room for millions of shards. A longer file is not a manifest.
inline constexpr std::uint64_t kMaxManifestBytes = std::uint64_t{1} << 30;

/// The choices that all shards of an index share.
struct Structures {
  std::uint64_t page_size = 0;
  CountKind count = CountKind::kNone;
  LocateKind locate = LocateKind::kNone;
  TextKind text = TextKind::kNone;
  DirectoryKind directory = DirectoryKind::kRam;
  /// 0 unless locate is kSampled.
  std::uint64_t sample_rate = 0;
  bool gram_table = false;
  /// The builder's own options, kept for later shards. Queries ignore them.
  std::vector<std::uint64_t> build_options;
  bool lcp = false;

  /// Why these structures cannot work together; empty if they can.
  [[nodiscard]] std::string_view conflict() const;
  [[nodiscard]] bool has_text() const {
    return text == TextKind::kKOrder || locate == LocateKind::kSampled;
  }
  /// The least value that the LCP array keeps. Finding a smaller one by comparing two suffixes
  /// takes about as long as locating them.
  [[nodiscard]] std::uint64_t lcp_floor() const { return sample_rate > 0 ? sample_rate : 1; }
  void write(RecordWriter& out) const;

  bool operator==(const Structures&) const = default;
};

struct ShardEntry {
  /// Names the shard's files.
  std::uint64_t number = 0;
  /// A hash of the shard's documents and options, which every page's checksum covers.
  std::uint64_t id = 0;
  ShardShape shape;
  /// The text was folded to upper case, so patterns are too.
  bool folded = false;
  PartLayouts parts;

  void write(RecordWriter& out) const;
  [[nodiscard]] static ShardEntry read(RecordReader& in, DirectoryKind directory,
                                       std::uint32_t version = kFormatVersion);

  bool operator==(const ShardEntry&) const = default;
};

/// Options by their names on the command line. A name is listed once for each of its values.
using NamedOptions = std::vector<std::pair<std::string, std::string>>;

/// The working directory from which the documents from one on were named.
struct Origin {
  std::uint64_t first_document = 0;
  std::string directory;

  bool operator==(const Origin&) const = default;
};

/// The one file of an index that is ever replaced: its header, and the list of its shards.
struct Manifest {
  Structures structures;
  std::vector<ShardEntry> shards;
  /// How the inputs were read. Format version 1 did not record that.
  std::optional<NamedOptions> input_options;
  /// Ascending. Documents before the first have absolute names, or come from format version 1.
  std::vector<Origin> origins;
  /// The format that this was read from. Writing always gives kFormatVersion.
  std::uint32_t version = kFormatVersion;

  bool operator==(const Manifest&) const = default;
};

/// A whole number of pages.
[[nodiscard]] std::vector<std::uint8_t> encode_manifest(const Manifest& manifest);
/// Throws DamagedIndex or IndexTooNew, naming `file`.
[[nodiscard]] Manifest decode_manifest(io::Bytes bytes, const io::Path& file);

}  // namespace psidex::core
