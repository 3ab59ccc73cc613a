#pragma once

#include <array>
#include <atomic>
#include <list>
#include <memory>

#include "core/format/manifest.hpp"
#include "core/format/page_directory.hpp"
#include "core/structures/count/counter.hpp"
#include "core/structures/count/gram_table.hpp"
#include "core/structures/documents/document_map.hpp"
#include "core/structures/documents/document_table.hpp"
#include "core/structures/locate/sampled.hpp"
#include "core/structures/trie/tries.hpp"

namespace psidex::core {

/// One shard's structures, open for queries. A structure that the shard lacks is null. Thread-safe.
class Shard {
 public:
  /// Checks the sizes of the shard's files, and reads none of them. The store must outlive this,
  /// and so must `map`, which is null where all stored documents are the collection's. Parts that
  /// an `earlier` opening of the shard has keep what they have loaded.
  Shard(io::FileSystem& files, io::PageStore& store, const io::Path& directory,
        const Structures& structures, const ShardEntry& entry, std::uint64_t first_document,
        const DocumentMap* map = nullptr, const Shard* earlier = nullptr);

  /// The number and the id of its entry.
  [[nodiscard]] std::pair<std::uint64_t, std::uint64_t> files() const { return files_; }
  [[nodiscard]] const ShardShape& shape() const { return shape_; }
  /// Whether the text was folded to upper case.
  [[nodiscard]] bool folded() const { return folded_; }
  /// The documents that earlier shards store.
  [[nodiscard]] std::uint64_t first_document() const { return first_document_; }
  [[nodiscard]] const DocumentMap* map() const { return map_; }
  /// The indexes that count in its dead text.
  [[nodiscard]] const std::list<Shard>& removed() const { return removed_; }
  /// A part that the shard lacks is empty.
  [[nodiscard]] const io::PartFile& part(Role role) const {
    return *parts_[static_cast<std::size_t>(role)];
  }

  [[nodiscard]] const Counter* counter() const { return counter_.get(); }
  [[nodiscard]] const GramTable* grams() const { return grams_.get(); }
  [[nodiscard]] const Tries* tries() const { return tries_.get(); }
  [[nodiscard]] const Locator* locator() const { return lcsa_ ? lcsa_.get() : sampled_.get(); }
  [[nodiscard]] const SampledLocator* sampled() const { return sampled_.get(); }
  [[nodiscard]] bool has_lcsa() const { return lcsa_ != nullptr; }
  /// Which page of the LCSA holds a row, if its stride is 1.
  [[nodiscard]] const PageDirectory* lcsa_pages() const { return lcsa_pages_.get(); }
  [[nodiscard]] const TextStore* text() const { return text_.get(); }
  [[nodiscard]] const DocumentTable& documents() const { return *documents_; }

  /// Of a stored document: the file that it is a record of, and after a zero byte its kept fields.
  [[nodiscard]] std::string provenance(io::PageReader& reader, std::uint64_t number) const;
  /// Whether a search had better take another of its `steps` than turn to the text, whose model
  /// would have to load. In a later shard, which mostly lacks the pattern, that holds until such
  /// steps have cost as many pages as the model has.
  [[nodiscard]] bool puts_off_text(std::uint64_t steps) const;
  /// One cell of the suffix array.
  [[nodiscard]] Position cell(io::PageReader& reader, Row row) const;

 private:
  std::pair<std::uint64_t, std::uint64_t> files_;
  ShardShape shape_;
  bool folded_;
  std::uint64_t first_document_;
  const DocumentMap* map_;
  std::list<Shard> removed_;
  mutable std::atomic<std::uint64_t> steps_for_text_ = 0;
  std::array<std::shared_ptr<io::PartFile>, kRoles.size()> parts_;
  std::unique_ptr<Counter> counter_;
  std::unique_ptr<GramTable> grams_;
  std::unique_ptr<Locator> lcsa_;
  std::unique_ptr<PageDirectory> lcsa_pages_;
  std::unique_ptr<Tries> tries_;
  std::unique_ptr<SampledLocator> sampled_;
  std::unique_ptr<TextStore> text_;
  std::unique_ptr<DocumentTable> documents_;
};

/// The one of `shards` that was opened from the same files as `entry` names, or null.
template <class Shards>
[[nodiscard]] const Shard* find_opened(const Shards& shards, const ShardEntry& entry) {
  for (const Shard& shard : shards) {
    if (shard.files() == std::pair(entry.number, entry.id)) return &shard;
  }
  return nullptr;
}

/// One part of an entry; empty if it lacks that. Throws a DamagedIndex unless the file holds all
/// that its layout claims, which may then size allocations.
[[nodiscard]] std::shared_ptr<io::PartFile> open_part(io::FileSystem& files, io::PageStore& store,
                                                      const io::Path& directory,
                                                      const ShardEntry& entry, Role role);

}  // namespace psidex::core
