#include "core/ripgrep/indexed_files.hpp"

#include <algorithm>

#include "io/checksum.hpp"
#include "io/utf8.hpp"

namespace psidex::core {
namespace {

/// The documents that start with a byte-order mark of UTF-16, which ripgrep would convert.
std::unordered_set<std::uint64_t> marked_as_utf16(const Index& index, const Stop& stop) {
  std::unordered_set<std::uint64_t> documents;
  const auto add = [&](std::size_t, std::span<const Match> matches) {
    for (const Match& match : matches) {
      if (match.offset == 0) documents.insert(match.document);
    }
    return true;
  };
  index.locate_batch(std::array<std::string, 2>{"\xff\xfe", "\xfe\xff"}, add, {.stop = stop});
  return documents;
}

/// A document's length shows whether its file was decompressed, but for a coincidence.
bool is_named_as_compressed(std::string_view name) {
  constexpr std::string_view kEndings[] = {"gz", ".bz2", "tbz2", "xz", ".lzma", "zst", ".lz4"};
  return std::ranges::any_of(kEndings, [&](auto ending) { return name.ends_with(ending); });
}

bool keeps_text(const Batch& batch) {
  const auto converts = [](const auto& option) { return option.first == "encoding"; };
  return (batch.format == InputFormat::kText || batch.format == InputFormat::kBytes) &&
         std::ranges::none_of(batch.options, converts);
}

const ShardEntry& sources_entry_of(const Collection& collection) {
  const std::optional<ShardEntry>& entry = collection.manifest().sources;
  if (!entry) throw UsageError(collection.directory().string() + " has no record of its inputs");
  return *entry;
}

/// An upper bound on the files that are one document each.
std::uint64_t most_whole_files(const Collection& collection) {
  const std::uint64_t page_size = collection.structures().page_size;
  const std::uint64_t pages =
      sources_entry_of(collection).parts.at(Role::kSources).pages(page_size);
  return std::min(collection.documents(), pages * page_size / kLeastSourceBytes);
}

}  // namespace

std::uint64_t IndexedFiles::memory_for(const Collection& collection) {
  return (most_whole_files(collection) * 3 / 2 + 1) * sizeof(Slot);
}

IndexedFiles::IndexedFiles(const std::shared_ptr<const Collection>& collection, const Stop& stop)
    : id_(sources_entry_of(*collection).id), documents_(collection->documents()) {
  const auto part = open_part(collection->files(), collection->store(), collection->absolute(),
                              sources_entry_of(*collection), Role::kSources);
  io::PageReader pages(collection->store(), nullptr, 2);
  SourcesReader reader(*part, pages, documents_);
  sources_ = reader.sources();

  std::vector<bool> usable;
  for (const Batch& batch : sources_.batches) {
    usable.push_back(keeps_text(batch) && collection->structures().locate != LocateKind::kNone);
    add_directories(batch.base_path.directory);
  }
  std::unordered_set<std::uint64_t> converted;
  if (std::ranges::count(usable, true) > 0) converted = marked_as_utf16(Index(collection), stop);

  std::uint64_t room = most_whole_files(*collection);
  slots_.resize(memory_for(*collection) / sizeof(Slot));
  std::string last_directory;
  reader.for_each([&](std::uint64_t, const SourceFile& file) {
    const std::string_view directory = std::string_view(file.name).substr(0, file.name.rfind('/'));
    if (directory != last_directory && directory != file.name) {
      add_directories(last_directory = directory);
    }
    if (!usable[file.batch] || file.content.kind != Content::Kind::kWhole || file.runs.empty() ||
        converted.contains(file.runs.front().first) || is_named_as_compressed(file.name) ||
        room == 0) {
      return;
    }
    --room;
    const std::uint64_t key = file_key(file.name, file.stamp);
    slots_[slot_of(key)] = {key, file.runs.front().first, file.content.bytes};
  });
}

std::size_t IndexedFiles::slot_of(std::uint64_t key) const {
  std::size_t at = key / 2 % slots_.size();
  while (slots_[at].key != key && slots_[at].key != 0) at = at + 1 < slots_.size() ? at + 1 : 0;
  return at;
}

std::uint64_t IndexedFiles::document_of(const DirectoryEntry& file) const {
  const Slot& slot = slots_[slot_of(file.key)];
  // ripgrep drops the byte-order mark of UTF-8 too. Should UTF-16 happen to keep its length,
  // ripgrep converts it in the same way. UTF-32 always shrinks by more than this.
  const bool is_same_text =
      file.size == slot.length || file.size == slot.length + io::kUtf8Mark.size();
  return slot.key != 0 && is_same_text ? slot.document : kAll;
}

void IndexedFiles::add_directories(std::string_view path) {
  for (std::size_t at = 0, end = 0; at < path.size(); at = end + 1) {
    end = std::min(path.find('/', at), path.size());
    directories_.insert(io::checksum(io::as_bytes(path.substr(at, end - at))));
  }
}

bool IndexedFiles::knows_directory(std::string_view name) const {
  return directories_.contains(io::checksum(io::as_bytes(name)));
}

}  // namespace psidex::core
