#pragma once

#include <array>
#include <atomic>
#include <memory>

#include "core/format/manifest.hpp"
#include "core/format/page_directory.hpp"
#include "core/index/query_reader.hpp"
#include "core/structures/count/counter.hpp"
#include "core/structures/count/gram_table.hpp"
#include "core/structures/documents/document_table.hpp"
#include "core/structures/documents/field_columns.hpp"
#include "core/structures/locate/sampled.hpp"
#include "core/structures/trie/tries.hpp"
#include "psidex/index.hpp"

namespace psidex::core {

/// One shard's structures, open for queries. A structure that the shard lacks is null. Thread-safe.
class Shard {
 public:
  /// Checks the sizes of the shard's files, and reads none of them. The store must outlive the
  /// shard. Parts that an `earlier` opening of the same shard has loaded stay loaded.
  Shard(io::FileSystem& files, io::PageStore& store, const io::Path& directory,
        const Structures& structures, const ShardEntry& entry, std::uint64_t first_document,
        const Shard* earlier = nullptr);

  /// The number and the id of the shard's manifest entry, which together identify its files.
  [[nodiscard]] std::pair<std::uint64_t, std::uint64_t> files() const { return files_; }
  [[nodiscard]] const ShardShape& shape() const { return shape_; }
  /// Whether the text was folded to upper case.
  [[nodiscard]] bool folded() const { return folded_; }
  /// How many documents the earlier shards store.
  [[nodiscard]] std::uint64_t first_document() const { return first_document_; }

  /// A part that the shard lacks is empty.
  [[nodiscard]] const io::PartFile& part(Role role) const {
    return *parts_[static_cast<std::size_t>(role)];
  }

  [[nodiscard]] const Counter* counter() const { return counter_.get(); }
  [[nodiscard]] CountKind count_kind() const { return count_kind_; }
  [[nodiscard]] const GramTable* grams() const { return grams_.get(); }
  [[nodiscard]] const Tries* tries() const { return tries_.get(); }
  [[nodiscard]] const Locator* locator() const { return lcsa_ ? lcsa_.get() : sampled_.get(); }
  [[nodiscard]] const SampledLocator* sampled() const { return sampled_.get(); }
  [[nodiscard]] bool has_lcsa() const { return lcsa_ != nullptr; }
  /// Tells which page of the LCSA holds a row. Null unless the stride is 1.
  [[nodiscard]] const PageDirectory* lcsa_pages() const { return lcsa_pages_.get(); }
  [[nodiscard]] const TextStore* text() const { return text_.get(); }
  /// Whether the text has pages of its own. Otherwise text() recovers it from the BWT, if at all.
  [[nodiscard]] bool stores_text() const { return stores_text_; }
  [[nodiscard]] const DocumentTable& documents() const { return *documents_; }

  /// The pages of provenance(), and the same by columns. A shard with few records has no columns,
  /// and neither has one of format version 2.
  [[nodiscard]] const NamePages* provenances() const { return provenance_.get(); }
  [[nodiscard]] const FieldColumns* columns() const { return columns_.get(); }
  /// The input file of a stored document that is a record, then a zero byte and its kept fields.
  [[nodiscard]] std::string provenance(io::PageReader& reader, std::uint64_t number) const;

  /// Whether a search with `steps` to go should take another step, sparing the load of the text
  /// model. A later shard mostly lacks the pattern, so there the answer is yes until such steps
  /// have read as many pages as the model has.
  [[nodiscard]] bool defers_text(std::uint64_t steps) const;

  /// Requests the pages of a range of the text, which may reach past its end.
  void request_text(io::PageReader& reader, Position begin, Position end) const;

  /// One cell of the suffix array.
  [[nodiscard]] Position cell(io::PageReader& reader, Row row) const;

 private:
  std::pair<std::uint64_t, std::uint64_t> files_;
  ShardShape shape_;
  bool folded_;
  std::uint64_t first_document_;
  bool stores_text_;
  CountKind count_kind_;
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
  std::unique_ptr<NamePages> provenance_;
  std::unique_ptr<FieldColumns> columns_;
};

/// The shard among `shards` that was opened from the files that `entry` names, or null.
template <class Shards>
[[nodiscard]] const typename Shards::value_type* find_opened(const Shards& shards,
                                                             const ShardEntry& entry) {
  for (const auto& shard : shards) {
    if (shard.files() == std::pair(entry.number, entry.id)) return &shard;
  }
  return nullptr;
}

/// Opens one part of a shard; a part that the entry lacks is empty. Throws a DamagedIndex unless
/// the file has the size that its layout claims, so the layout can safely size allocations. In a
/// bucket that would take a request, so a short or missing object shows only when it is read.
[[nodiscard]] std::shared_ptr<io::PartFile> open_part(io::FileSystem& files, io::PageStore& store,
                                                      const io::Path& directory,
                                                      const ShardEntry& entry, Role role);

}  // namespace psidex::core
