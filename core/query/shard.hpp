#pragma once

#include <array>
#include <memory>
#include <optional>

#include "core/count/counter.hpp"
#include "core/count/gram_table.hpp"
#include "core/documents/document_table.hpp"
#include "core/locate/sampled.hpp"
#include "core/manifest.hpp"
#include "core/page_directory.hpp"

namespace psidex::core {

/// One shard's structures, open for queries. A structure that the shard lacks is null. Thread-safe.
class Shard {
 public:
  /// Checks the sizes of the shard's files, and reads none of them. The store must outlive this.
  Shard(io::FileSystem& files, io::PageStore& store, const io::Path& directory,
        const Structures& structures, const ShardEntry& entry, std::uint64_t first_document);

  [[nodiscard]] const ShardShape& shape() const { return shape_; }
  /// Whether the text was folded to upper case.
  [[nodiscard]] bool folded() const { return folded_; }
  /// The collection's number for the shard's first document.
  [[nodiscard]] std::uint64_t first_document() const { return first_document_; }
  /// A part that the shard lacks is empty.
  [[nodiscard]] const io::PartFile& part(Role role) const {
    return *parts_[static_cast<std::size_t>(role)];
  }

  [[nodiscard]] const Counter* counter() const { return counter_.get(); }
  [[nodiscard]] const GramTable* grams() const { return grams_.get(); }
  [[nodiscard]] const Locator* locator() const { return lcsa_ ? lcsa_.get() : sampled_.get(); }
  [[nodiscard]] const SampledLocator* sampled() const { return sampled_.get(); }
  /// Which page of the LCSA holds a row.
  [[nodiscard]] const PageDirectory* lcsa_pages() const { return lcsa_pages_.get(); }
  [[nodiscard]] const TextStore* text() const { return text_.get(); }
  [[nodiscard]] const DocumentTable& documents() const { return *documents_; }

  /// One cell of the suffix array.
  [[nodiscard]] Position cell(io::PageReader& reader, Row row) const;

 private:
  ShardShape shape_;
  bool folded_;
  std::uint64_t first_document_;
  std::array<std::optional<io::PartFile>, kRoles.size()> parts_;
  std::unique_ptr<Counter> counter_;
  std::unique_ptr<GramTable> grams_;
  std::unique_ptr<Locator> lcsa_;
  std::unique_ptr<PageDirectory> lcsa_pages_;
  std::unique_ptr<SampledLocator> sampled_;
  std::unique_ptr<TextStore> text_;
  std::unique_ptr<DocumentTable> documents_;
};

}  // namespace psidex::core
