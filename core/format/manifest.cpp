#include "core/format/manifest.hpp"

#include <fmt/format.h>

#include <tuple>

#include "core/base/bits.hpp"
#include "io/checksum.hpp"
#include "io/file_system.hpp"

namespace psidex::core {
namespace {

constexpr std::uint64_t kHasGramTable = 1;
constexpr std::uint64_t kHasLcp = 2;
constexpr std::uint64_t kStrideUnit = 4;
constexpr std::uint64_t kHasAnchors = kStrideUnit * kMaxStride;
constexpr std::uint64_t kHasTokens = 2 * kHasAnchors;

Structures read_structures(RecordReader& in) {
  Structures structures;
  structures.page_size = in.number();
  structures.count = in.choice(CountKind::kTrie);
  structures.locate = in.choice(LocateKind::kSampled);
  structures.text = in.choice(TextKind::kKOrder);
  structures.directory = in.choice(DirectoryKind::kDisk);
  structures.sample_rate = in.number();
  const std::uint64_t flags = in.number(2 * kHasTokens - 1);
  const std::uint64_t extras = flags % kHasTokens;
  in.require(extras <= (kHasAnchors | kHasLcp | kHasGramTable));
  structures.has_anchors = (extras & kHasAnchors) != 0;
  structures.stride = structures.has_anchors ? kAnchoredStride : extras / kStrideUnit + 1;
  structures.gram_table = (extras & kHasGramTable) != 0;
  structures.lcp = (extras & kHasLcp) != 0;
  structures.build_options.resize(in.list_length());
  for (std::uint64_t& option : structures.build_options) option = in.number();
  if ((flags & kHasTokens) != 0) {
    structures.tokens = TokenizerInfo{in.text(), in.number(), in.number()};
    if (in.number(1) != 0) structures.tokens->end_id = static_cast<TokenId>(in.number(UINT32_MAX));
  }
  in.require(structures.conflict().empty());
  return structures;
}

void write_changes(const ShardEntry& shard, RecordWriter& out) {
  out.number(shard.removals.size());
  for (const Removal& removal : shard.removals) {
    out.number(removal.of_overlaps ? 1 : 0);
    out.number(removal.excerpts.size());
    std::uint64_t last = 0;
    for (const auto [first, end, skip] : removal.excerpts) {
      out.number(first - std::exchange(last, end));
      out.number(end - first);
      if (removal.of_overlaps) out.number(skip);
    }
    removal.index.write(out);
    out.number(removal.grace);
  }
  out.number(shard.fragments.size());
  for (const Fragment& fragment : shard.fragments) {
    for (const auto number : {fragment.document, fragment.chain, fragment.offset, fragment.lines}) {
      out.number(number);
    }
    out.text(fragment.name);
  }
}

void read_changes(ShardEntry& shard, RecordReader& in, std::uint64_t version) {
  const std::uint64_t documents = shard.shape.documents;
  for (std::uint64_t left = in.list_length(); left > 0; --left) {
    Removal& removal = shard.removals.emplace_back();
    removal.of_overlaps = in.number(1) != 0;
    for (std::uint64_t count = in.list_length(), end = 0; count > 0; --count) {
      const std::uint64_t first = end + in.number(documents - end);
      end = first + in.number(documents - first);
      in.require(first < end);
      removal.excerpts.push_back({first, end, removal.of_overlaps ? in.number() : 0});
    }
    removal.index = ShardEntry::read(in, DirectoryKind::kRam);
    if (version > 2) removal.grace = in.number();
  }
  for (std::uint64_t left = in.list_length(); left > 0; --left) {
    shard.fragments.push_back({in.number(documents - 1), in.number(UINT64_MAX / 2),
                               in.number(UINT64_MAX / 2), in.number(UINT64_MAX / 2), in.text()});
  }
}

}  // namespace

std::string_view Structures::conflict() const {
  if (!std::has_single_bit(page_size) || page_size < io::kMinPageSize ||
      page_size > io::kMaxPageSize) {
    return "--page-size must be a power of two from 4K to 1M";
  }
  if (count == CountKind::kNone && (locate != LocateKind::kLcsa || text != TextKind::kKOrder)) {
    return "--count none searches the suffix array and the text, so it needs --locate lcsa and "
           "--text korder";
  }
  if (count == CountKind::kTrie && (locate != LocateKind::kLcsa || text != TextKind::kKOrder)) {
    return "--count trie checks what it finds in the suffix array and the text, so it needs "
           "--locate lcsa and --text korder";
  }
  if (locate == LocateKind::kLcsa && text == TextKind::kNone) {
    return "--text none recovers the text from samples, so it needs --locate sampled";
  }
  if (locate == LocateKind::kSampled && (sample_rate == 0 || sample_rate > kMaxSampleRate)) {
    return "--sample-rate must be from 1 to 65536";
  }
  if (!has_anchors && (stride == 0 || stride > kMaxStride)) return "--stride must be from 1 to 4";
  if (stride > 1 && locate != LocateKind::kLcsa) return "--stride needs --locate lcsa";
  if (stride > 1 && !steps_back(count)) {
    return "--stride and --profile balanced or compact step through the BWT, so they need "
           "--count plain, wavelet, rrr, rle or runs";
  }
  if (lcp && locate == LocateKind::kNone) return "--lcp needs --locate lcsa or --locate sampled";
  if (tokens && count == CountKind::kNone) return "a token index cannot have --count none";
  if (gram_table && count == CountKind::kNone) return "a q-gram table needs a counting structure";
  return {};
}

void Structures::write(RecordWriter& out) const {
  out.number(page_size);
  out.number(static_cast<std::uint64_t>(count));
  out.number(static_cast<std::uint64_t>(locate));
  out.number(static_cast<std::uint64_t>(text));
  out.number(static_cast<std::uint64_t>(directory));
  out.number(sample_rate);
  out.number((gram_table ? kHasGramTable : 0) | (lcp ? kHasLcp : 0) | (tokens ? kHasTokens : 0) |
             (has_anchors ? kHasAnchors : (stride - 1) * kStrideUnit));
  out.number(build_options.size());
  for (const std::uint64_t option : build_options) out.number(option);
  if (!tokens) return;
  out.text(tokens->name);
  out.number(tokens->fingerprint);
  out.number(tokens->vocabulary);
  out.number(tokens->end_id ? 1 : 0);
  if (tokens->end_id) out.number(*tokens->end_id);
}

void ShardEntry::write(RecordWriter& out) const {
  out.number(number);
  out.number(id);
  out.number(shape.length);
  out.number(shape.documents);
  out.number(shape.primary_row);
  out.number(folded ? 1 : 0);
  out.parts(parts);
}

ShardEntry ShardEntry::read(RecordReader& in, DirectoryKind directory, std::uint32_t version) {
  ShardEntry shard;
  shard.number = in.number(UINT64_MAX / 2);
  shard.id = in.number();
  shard.shape.length = in.number(kMaxShardLength);
  shard.shape.documents = in.number(shard.shape.length);
  in.require(shard.shape.documents > 0);
  shard.shape.primary_row = in.number(shard.shape.length - 1);
  shard.shape.directory = directory;
  shard.folded = in.number(1) != 0;
  if (version > 1) {
    shard.parts = in.parts();
  } else {
    for (const Role role : {Role::kCount, Role::kLocate, Role::kText, Role::kDocuments}) {
      shard.parts[role] = in.layout();
    }
  }
  return shard;
}

bool ShardEntry::operator==(const ShardEntry& other) const {
  return std::tie(number, id, shape, folded, parts, removals, fragments) ==
         std::tie(other.number, other.id, other.shape, other.folded, other.parts, other.removals,
                  other.fragments);
}

io::Path BasePath::locate(const io::Path& name) const {
  io::Path path = directory;
  for (const io::Path& part : name) {
    if (part != "." && !part.empty()) path /= part;
  }
  for (const auto& [from, to] : moves) {
    const io::Path rest = path.lexically_normal().lexically_relative(from);
    if (!rest.empty() && *rest.begin() != "..") path = rest == "." ? io::Path(to) : to / rest;
  }
  return path;
}

void BasePath::write(RecordWriter& out) const {
  out.text(directory);
  out.pairs(moves);
}

BasePath BasePath::read(RecordReader& in) { return {in.text(), in.pairs()}; }

std::uint64_t part_bytes(const Manifest& manifest) {
  const std::uint64_t page_size = manifest.structures.page_size;
  std::uint64_t bytes = 0;
  for_each_entry(manifest, [&](const ShardEntry& entry) {
    for (const auto& [role, part] : entry.parts) bytes += part.pages(page_size) * page_size;
  });
  return bytes;
}

std::vector<std::uint8_t> encode_manifest(const Manifest& manifest) {
  RecordWriter out;
  out.bytes.assign(kManifestMagic.begin(), kManifestMagic.end());
  out.number(kFormatVersion);
  manifest.structures.write(out);
  out.number(manifest.shards.size());
  for (const ShardEntry& shard : manifest.shards) {
    shard.write(out);
    write_changes(shard, out);
  }
  out.number(manifest.input_options ? 1 : 0);
  if (manifest.input_options) out.pairs(*manifest.input_options);
  out.number(manifest.origins.size());
  for (const Origin& origin : manifest.origins) {
    out.number(origin.first_document);
    origin.base_path.write(out);
  }
  out.number(manifest.sources ? 1 : 0);
  if (manifest.sources) {
    out.number(manifest.sources->number);
    out.number(manifest.sources->id);
    out.parts(manifest.sources->parts);
  }
  out.number(manifest.dormant.size());
  for (const auto& [shard, grace] : manifest.dormant) {
    shard.write(out);
    out.number(grace);
  }
  const std::uint64_t page_size = manifest.structures.page_size;
  out.bytes.resize(divide_up(out.bytes.size() + io::kChecksumBytes, page_size) * page_size);
  const std::size_t covered = out.bytes.size() - io::kChecksumBytes;
  store(&out.bytes[covered], io::checksum({out.bytes.data(), covered}));
  return out.bytes;
}

Manifest decode_manifest(io::Bytes bytes, const io::Path& file) {
  // The magic, the version and the checksum keep their places in every format version. The
  // checksum comes first here, so that a damaged version is not taken for a newer one.
  if (bytes.size() < io::kMinPageSize) io::throw_damaged(file, "page 0: the file ends early");
  const io::Bytes covered = bytes.first(bytes.size() - io::kChecksumBytes);
  if (load<std::uint64_t>(&bytes[covered.size()]) != io::checksum(covered) ||
      !io::as_text(bytes).starts_with(kManifestMagic)) {
    io::throw_damaged(file, "page 0: its checksum does not match");
  }
  RecordReader in(covered.subspan(kManifestMagic.size()), file);
  const std::uint64_t version = in.number();
  if (version > kFormatVersion) {
    throw IndexTooNew(fmt::format(
        "the index is too new: {} has format version {}, and this psidex reads up to {}; upgrade "
        "psidex",
        file.string(), version, kFormatVersion));
  }
  in.require(version > 0);

  Manifest manifest{.structures = read_structures(in),
                    .version = static_cast<std::uint32_t>(version)};
  std::uint64_t length = 0;
  for (std::uint64_t left = in.list_length(); left > 0; --left) {
    manifest.shards.push_back(
        ShardEntry::read(in, manifest.structures.directory, manifest.version));
    if (version > 1) read_changes(manifest.shards.back(), in, version);
    length += manifest.shards.back().shape.length;
    in.require(length <= UINT64_MAX / 2);
  }
  if (version == 1) return manifest;

  if (in.number(1) != 0) manifest.input_options = in.pairs();
  for (std::uint64_t left = in.list_length(); left > 0; --left) {
    const std::uint64_t first = in.number();
    in.require(manifest.origins.empty() || manifest.origins.back().first_document <= first);
    manifest.origins.push_back({first, BasePath::read(in)});
  }
  if (in.number(1) != 0) {
    manifest.sources = {
        .number = in.number(UINT64_MAX / 2), .id = in.number(), .parts = in.parts()};
  }
  for (std::uint64_t left = version > 2 ? in.list_length() : 0; left > 0; --left) {
    manifest.dormant.push_back({ShardEntry::read(in, manifest.structures.directory), in.number()});
  }
  return manifest;
}

}  // namespace psidex::core
