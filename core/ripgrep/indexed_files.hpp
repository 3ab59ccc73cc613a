#pragma once

#include <unordered_set>

#include "core/index/collection.hpp"
#include "core/ripgrep/directory_entry.hpp"
#include "core/structures/documents/sources.hpp"

namespace psidex::core {

/// The files whose documents hold what ripgrep would search in them, by their keys: the verbatim
/// ones whose document was not removed. Takes about 24 bytes a file, and does not keep the index
/// open. Thread-safe.
class IndexedFiles {
 public:
  /// Reads the whole sources part. Throws a UsageError if the index has none.
  IndexedFiles(const std::shared_ptr<const Collection>& collection, const Stop& stop);

  /// The document of an unchanged file, or kAll.
  [[nodiscard]] std::uint64_t document_of(const DirectoryEntry& file) const;
  /// Whether any input file lies below a directory with this name.
  [[nodiscard]] bool knows_directory(std::string_view name) const;

  /// The id of the sources part, which differs whenever the files' document numbers do.
  [[nodiscard]] std::uint64_t id() const { return id_; }
  [[nodiscard]] std::uint64_t documents() const { return documents_; }
  [[nodiscard]] const Sources& sources() const { return sources_; }
  [[nodiscard]] std::uint64_t memory() const { return slots_.size() * sizeof(Slot); }
  /// What memory() would be for this index.
  [[nodiscard]] static std::uint64_t memory_for(const Collection& collection);

 private:
  struct Slot {
    std::uint64_t key = 0;
    std::uint64_t document = 0;
  };

  /// The slot that has the key, or else the empty one where it belongs.
  [[nodiscard]] std::size_t slot_of(std::uint64_t key) const;
  void add_directories(std::string_view path);

  std::uint64_t id_;
  std::uint64_t documents_;
  Sources sources_;
  /// A hash table with linear probing.
  std::vector<Slot> slots_;
  /// Hashes of names.
  std::unordered_set<std::uint64_t> directories_;
};

}  // namespace psidex::core
