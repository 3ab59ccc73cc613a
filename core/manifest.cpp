#include "core/manifest.hpp"

#include <fmt/format.h>

#include "core/bits.hpp"
#include "core/locate/sampled.hpp"
#include "io/checksum.hpp"
#include "io/file_system.hpp"

namespace psidex::core {
namespace {

constexpr std::uint64_t kHasGramTable = 1;
constexpr std::uint64_t kHasLcp = 2;

Structures read_structures(RecordReader& in) {
  Structures structures;
  structures.page_size = in.number();
  structures.count = in.choice(CountKind::kPsi);
  structures.locate = in.choice(LocateKind::kSampled);
  structures.text = in.choice(TextKind::kKOrder);
  structures.directory = in.choice(DirectoryKind::kDisk);
  structures.sample_rate = in.number();
  const std::uint64_t extras = in.number(kHasGramTable | kHasLcp);
  structures.gram_table = (extras & kHasGramTable) != 0;
  structures.lcp = (extras & kHasLcp) != 0;
  structures.build_options.resize(in.list_length());
  for (std::uint64_t& option : structures.build_options) option = in.number();
  in.require(structures.conflict().empty());
  return structures;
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
  if (locate == LocateKind::kLcsa && text == TextKind::kNone) {
    return "--text none recovers the text from samples, so it needs --locate sampled";
  }
  if (locate == LocateKind::kSampled && (sample_rate == 0 || sample_rate > kMaxSampleRate)) {
    return "--sample-rate must be from 1 to 65536";
  }
  if (lcp && locate == LocateKind::kNone) return "--lcp needs --locate lcsa or --locate sampled";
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
  out.number((gram_table ? kHasGramTable : 0) | (lcp ? kHasLcp : 0));
  out.number(build_options.size());
  for (const std::uint64_t option : build_options) out.number(option);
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

std::vector<std::uint8_t> encode_manifest(const Manifest& manifest) {
  RecordWriter out;
  out.bytes.assign(kManifestMagic.begin(), kManifestMagic.end());
  out.number(kFormatVersion);
  manifest.structures.write(out);
  out.number(manifest.shards.size());
  for (const ShardEntry& shard : manifest.shards) shard.write(out);
  out.number(manifest.input_options ? 1 : 0);
  if (manifest.input_options) {
    out.number(manifest.input_options->size());
    for (const auto& [name, value] : *manifest.input_options) {
      out.text(name);
      out.text(value);
    }
  }
  out.number(manifest.origins.size());
  for (const Origin& origin : manifest.origins) {
    out.number(origin.first_document);
    out.text(origin.directory);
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
    length += manifest.shards.back().shape.length;
    in.require(length <= UINT64_MAX / 2);
  }
  if (version == 1) return manifest;

  if (in.number(1) != 0) {
    NamedOptions& options = manifest.input_options.emplace();
    for (std::uint64_t left = in.list_length(); left > 0; --left) {
      std::string name = in.text();
      options.emplace_back(std::move(name), in.text());
    }
  }
  for (std::uint64_t left = in.list_length(); left > 0; --left) {
    const std::uint64_t first = in.number();
    in.require(manifest.origins.empty() || manifest.origins.back().first_document <= first);
    manifest.origins.push_back({first, in.text()});
  }
  return manifest;
}

}  // namespace psidex::core
