#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/base/types.hpp"
#include "core/format/records.hpp"

namespace psidex::core {

inline constexpr std::uint32_t kFormatVersion = 3;
inline constexpr std::string_view kManifestMagic = "\x89psidex\n";
/// This leaves room for millions of shards. A longer file is not a manifest.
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
  /// The LCSA keeps the text positions that the stride divides. 1 unless locate is kLcsa.
  std::uint64_t stride = 1;
  /// Whether the stride, which is then kAnchoredStride, starts anew at each anchor.
  bool has_anchors = false;
  /// Set if the documents are tokens, in the code of token_code.hpp.
  std::optional<TokenizerInfo> tokens = {};

  /// Why these structures cannot work together; empty if they can.
  [[nodiscard]] std::string_view conflict() const;
  [[nodiscard]] bool has_text() const {
    return text == TextKind::kKOrder || locate == LocateKind::kSampled;
  }
  /// The least value that the LCP array keeps. Finding a smaller one by comparing two suffixes
  /// takes about as long as locating them.
  [[nodiscard]] std::uint64_t lcp_floor() const { return sample_rate > 0 ? sample_rate : 1; }
  /// The structures of the indexes that count in dead text.
  [[nodiscard]] Structures for_removals() const { return {page_size, CountKind::kWavelet}; }
  void write(RecordWriter& out) const;

  bool operator==(const Structures&) const = default;
};

/// Documents [first, end) of a shard, without the first `skip` bytes.
struct Excerpt {
  std::uint64_t first = 0;
  std::uint64_t end = 0;
  std::uint64_t skip = 0;

  bool operator==(const Excerpt&) const = default;
};

/// A stored document that is one fragment of a grown document. A document that was only renamed has
/// a single fragment.
struct Fragment {
  std::uint64_t document = 0;  ///< Within the shard.
  std::uint64_t chain = 0;     ///< The same for all fragments of a document.
  /// The bytes and the newlines of the document before the fragment.
  std::uint64_t offset = 0;
  std::uint64_t lines = 0;
  /// On the first fragment, the document's name.
  std::string name;

  bool operator==(const Fragment&) const = default;
};

struct Removal;

struct ShardEntry {
  /// Names the shard's files.
  std::uint64_t number = 0;
  /// A hash of the shard's documents and options, which every page's checksum covers.
  std::uint64_t id = 0;
  ShardShape shape;
  /// The text was folded to upper case, so patterns are too.
  bool folded = false;
  PartLayouts parts;
  std::vector<Removal> removals;
  std::vector<Fragment> fragments;  ///< Ascending.
  /// Whether the files are still in a writer's staging directory. This flag is never stored.
  bool staged = false;

  void write(RecordWriter& out) const;
  [[nodiscard]] static ShardEntry read(RecordReader& in, DirectoryKind directory,
                                       std::uint32_t version = kFormatVersion);

  bool operator==(const ShardEntry& other) const;
};

/// Some of a shard's dead text, and an index that counts in it.
struct Removal {
  std::vector<Excerpt> excerpts;  ///< Ascending.
  /// True if the excerpts are the ends of fragments that later fragments repeat, and false if they
  /// are removed documents.
  bool of_overlaps = false;
  /// Built with Structures::for_removals().
  ShardEntry index;
  /// Merges spare this text, which may be revived, until so many more bytes have died or been
  /// indexed. Queries ignore it.
  std::uint64_t grace = 0;

  bool operator==(const Removal&) const = default;
};

/// A shard whose documents are all dead, but may be revived. Queries do not open it.
struct DormantShard {
  ShardEntry shard;
  /// As in a Removal. The shard is dropped when this runs out.
  std::uint64_t grace = 0;

  bool operator==(const DormantShard&) const = default;
};

/// Options by their names on the command line. A name is listed once for each of its values.
using NamedOptions = std::vector<std::pair<std::string, std::string>>;

/// Resolves the names of some input files to their paths.
struct BasePath {
  /// The working directory of the command that named the files. Empty if the names are absolute.
  std::string directory;
  /// The (old, new) paths of files and directories that have since moved, in order.
  std::vector<std::pair<std::string, std::string>> moves;

  /// The path of the file that has this name.
  [[nodiscard]] io::Path locate(const io::Path& name) const;
  void write(RecordWriter& out) const;
  [[nodiscard]] static BasePath read(RecordReader& in);

  bool operator==(const BasePath&) const = default;
};

/// The base path of the documents from `first_document` up to the next origin.
struct Origin {
  std::uint64_t first_document = 0;
  BasePath base_path;

  bool operator==(const Origin&) const = default;
};

/// The one file of an index that is ever replaced: its header, and the list of its shards.
struct Manifest {
  Structures structures;
  std::vector<ShardEntry> shards;
  /// How the inputs were read. Format version 1 did not record that.
  std::optional<NamedOptions> input_options;
  /// Ascending. Documents before the first origin come from format version 1.
  std::vector<Origin> origins;
  /// The entry of the part that lists the input files. It has no shape, and queries ignore it.
  std::optional<ShardEntry> sources;
  /// The format version that the manifest was read in. Writing always gives kFormatVersion.
  std::uint32_t version = kFormatVersion;
  std::vector<DormantShard> dormant;

  bool operator==(const Manifest&) const = default;
};

/// Calls `visit` with each entry that names files.
template <class AnyManifest, class Visit>
void for_each_entry(AnyManifest& manifest, const Visit& visit) {
  for (auto& shard : manifest.shards) {
    visit(shard);
    for (auto& removal : shard.removals) visit(removal.index);
  }
  for (auto& dormant : manifest.dormant) visit(dormant.shard);
  if (manifest.sources) visit(*manifest.sources);
}

/// The space of all the files that a manifest names.
[[nodiscard]] std::uint64_t part_bytes(const Manifest& manifest);

/// The result is a whole number of pages long.
[[nodiscard]] std::vector<std::uint8_t> encode_manifest(const Manifest& manifest);
/// Throws DamagedIndex or IndexTooNew, naming `file`.
[[nodiscard]] Manifest decode_manifest(io::Bytes bytes, const io::Path& file);

}  // namespace psidex::core
