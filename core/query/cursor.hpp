#pragma once

#include <array>
#include <memory>
#include <optional>

#include "core/query/collection.hpp"

namespace psidex::core {

/// What stands behind a psidex::Reader: the last document, line and decoded blocks of text.
class Cursor {
 public:
  Cursor(std::shared_ptr<const Collection> collection, ReadCounts* reads, const Stop& stop);

  [[nodiscard]] const Document& document(std::uint64_t number);
  [[nodiscard]] std::uint64_t length(std::uint64_t document) {
    return this->document(document).length;
  }
  void extract(std::uint64_t document, std::uint64_t offset, std::uint64_t length,
               const TextSink& sink);
  [[nodiscard]] std::string text(std::uint64_t document, std::uint64_t offset,
                                 std::uint64_t length);
  [[nodiscard]] Line line_at(const Match& place);
  void prefetch(const Match& place);
  /// For a loop over `hits` that is at `current`: keeps the text of the next few on its way.
  void prefetch_after(std::span<const Hit> hits, std::size_t current);
  [[nodiscard]] const ReadCounts& reads() const { return reader_.counts(); }
  void check_stop() const { reader_.check_stop(); }

 private:
  struct KeptBlock {
    const Shard* shard = nullptr;
    TextBlock block;
  };

  /// Valid until as many other blocks have been decoded as are kept.
  [[nodiscard]] const TextBlock& block_at(const Shard& shard, Position position);
  /// The ends of the line that holds `position`, within a document.
  [[nodiscard]] Position line_begin(const Passage& document, Position position);
  [[nodiscard]] Position line_end(const Passage& document, Position position);

  std::shared_ptr<const Collection> collection_;
  QueryReader reader_;

  std::optional<std::uint64_t> document_number_;
  Document document_;
  std::uint64_t newlines_before_document_ = 0;
  /// Of that document. Many matches in one long line then cost one scan.
  std::optional<Line> line_;

  std::array<KeptBlock, 16> blocks_;
  std::size_t newest_block_ = 0;
};

}  // namespace psidex::core
