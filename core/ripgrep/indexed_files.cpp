#include "core/ripgrep/indexed_files.hpp"

#include <algorithm>

#include "io/checksum.hpp"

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

  for (const Batch& batch : sources_.batches) add_directories(batch.base_path.directory);
  const bool can_locate = collection->structures().locate != LocateKind::kNone;
  std::unordered_set<std::uint64_t> converted;
  if (can_locate) converted = marked_as_utf16(Index(collection), stop);

  std::uint64_t room = most_whole_files(*collection);
  slots_.resize(memory_for(*collection) / sizeof(Slot));
  std::string last_directory;
  reader.for_each([&](std::uint64_t, const SourceFile& file) {
    const std::string_view directory = std::string_view(file.name).substr(0, file.name.rfind('/'));
    if (directory != last_directory && directory != file.name) {
      add_directories(last_directory = directory);
    }
    if (!can_locate || !file.is_verbatim || file.runs.empty() ||
        converted.contains(file.runs.front().first) || room == 0) {
      return;
    }
    --room;
    const std::uint64_t key = file_key(file.name, file.stamp);
    slots_[slot_of(key)] = {key, file.runs.front().first};
  });
}

std::size_t IndexedFiles::slot_of(std::uint64_t key) const {
  std::size_t at = key / 2 % slots_.size();
  while (slots_[at].key != key && slots_[at].key != 0) at = at + 1 < slots_.size() ? at + 1 : 0;
  return at;
}

std::uint64_t IndexedFiles::document_of(const DirectoryEntry& file) const {
  const Slot& slot = slots_[slot_of(file.key)];
  return slot.key != 0 ? slot.document : kAll;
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
