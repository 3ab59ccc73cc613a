#include "core/manifest.hpp"

#include <fmt/core.h>

#include "core/bits.hpp"
#include "core/locate/sampled.hpp"
#include "io/checksum.hpp"
#include "io/damage.hpp"

namespace psidex::core {
namespace {

Structures read_structures(FieldReader& in) {
  Structures structures;
  structures.page_size = in.number();
  structures.count = in.choice(CountKind::kPsi);
  structures.locate = in.choice(LocateKind::kSampled);
  structures.text = in.choice(TextKind::kKOrder);
  structures.directory = in.choice(DirectoryKind::kDisk);
  structures.sample_rate = in.number();
  structures.gram_table = in.number(1) != 0;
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
  if (gram_table && count == CountKind::kNone) return "a q-gram table needs a counting structure";
  return {};
}

void Structures::write(FieldWriter& out) const {
  out.number(page_size);
  out.number(static_cast<std::uint64_t>(count));
  out.number(static_cast<std::uint64_t>(locate));
  out.number(static_cast<std::uint64_t>(text));
  out.number(static_cast<std::uint64_t>(directory));
  out.number(sample_rate);
  out.number(gram_table ? 1 : 0);
  out.number(build_options.size());
  for (const std::uint64_t option : build_options) out.number(option);
}

void ShardEntry::write(FieldWriter& out) const {
  out.number(number);
  out.number(id);
  out.number(shape.length);
  out.number(shape.documents);
  out.number(shape.primary_row);
  out.number(folded ? 1 : 0);
  for (const io::PartLayout& part : parts) out.layout(part);
}

ShardEntry ShardEntry::read(FieldReader& in, DirectoryKind directory) {
  ShardEntry shard;
  shard.number = in.number(UINT64_MAX / 2);
  shard.id = in.number();
  shard.shape.length = in.number(kMaxShardLength);
  shard.shape.documents = in.number(shard.shape.length);
  in.require(shard.shape.documents > 0);
  shard.shape.primary_row = in.number(shard.shape.length - 1);
  shard.shape.directory = directory;
  shard.folded = in.number(1) != 0;
  for (io::PartLayout& part : shard.parts) part = in.layout();
  return shard;
}

std::vector<std::uint8_t> encode_manifest(const Manifest& manifest) {
  FieldWriter out;
  out.bytes.assign(kManifestMagic.begin(), kManifestMagic.end());
  out.number(kFormatVersion);
  manifest.structures.write(out);
  out.number(manifest.shards.size());
  for (const ShardEntry& shard : manifest.shards) shard.write(out);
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
  FieldReader in(covered.subspan(kManifestMagic.size()), file);
  const std::uint64_t version = in.number();
  if (version > kFormatVersion) {
    throw IndexTooNew(fmt::format(
        "the index is too new: {} has format version {}, and this psidex reads up to {}; upgrade "
        "psidex",
        file.string(), version, kFormatVersion));
  }
  in.require(version > 0);

  Manifest manifest{read_structures(in), {}};
  std::uint64_t length = 0;
  for (std::uint64_t left = in.list_length(); left > 0; --left) {
    manifest.shards.push_back(ShardEntry::read(in, manifest.structures.directory));
    length += manifest.shards.back().shape.length;
    in.require(length <= UINT64_MAX / 2);
  }
  return manifest;
}

}  // namespace psidex::core
