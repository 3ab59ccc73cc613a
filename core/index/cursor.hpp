#pragma once

#include <array>
#include <memory>
#include <optional>

#include "core/index/nearby_text.hpp"

namespace psidex::core {

/// Reads documents for one thread, and keeps the last document, line and decoded blocks of text. A
/// psidex::Reader wraps one.
class Cursor {
 public:
  Cursor(std::shared_ptr<const Collection> collection, ReadCounts* reads, const Stop& stop);

  [[nodiscard]] QueryReader& reader() { return reader_; }
  [[nodiscard]] const Document& document(std::uint64_t number);
  /// A document's length, without reading its name.
  [[nodiscard]] std::uint64_t length(std::uint64_t document) {
    return (fragment_ && fragment_document_ == document ? *fragment_ : fragment(document, 0, 0))
        .length;
  }
  [[nodiscard]] bool folded(const Match& place) { return passage(place).shard.folded(); }
  [[nodiscard]] Provenance provenance(std::uint64_t document) {
    return collection_->provenance(reader_, document);
  }
  /// The sink may use this cursor once it is done with its bytes.
  void extract(std::uint64_t document, std::uint64_t offset, std::uint64_t length,
               const TextSink& sink);
  [[nodiscard]] std::string text(std::uint64_t document, std::uint64_t offset,
                                 std::uint64_t length);
  void append_text(std::uint64_t document, std::uint64_t offset, std::uint64_t length,
                   std::string& out);
  [[nodiscard]] Line line_at(const Match& place);
  void prefetch(const Match& place);
  /// Decodes the text around the first of `hits` together, which is quicker than one by one, and
  /// returns how many: at least one. The text is kept until the next call.
  [[nodiscard]] std::size_t decode_around(std::span<const Hit> hits, LineReach reach);

  /// Decodes the text between two places, and a little around it, in one go: as far as that is
  /// one short range of a shard. The text is kept until the next call.
  void hold(const Match& from, const Match& to);
  [[nodiscard]] bool holds(const Match& place);

 private:
  struct KeptBlock {
    const Shard* shard = nullptr;
    TextBlock block;

    [[nodiscard]] bool has(const Shard& in, Position position) const {
      return shard == &in && block.contains(position);
    }
  };

  /// As Collection::extent, but quick for the same fragment again. Valid until the next call.
  [[nodiscard]] const Extent& fragment(std::uint64_t document, std::uint64_t offset,
                                       std::uint64_t length);
  /// A range, as far as its first fragment has it.
  [[nodiscard]] Passage passage(const Match& place, std::uint64_t length = 0) {
    return fragment(place.document, place.offset, length).passage(place.offset, length);
  }
  /// Reads the name of a document, and the newlines before one of its fragments.
  void describe(std::uint64_t number, const Extent& within);
  void decode(const Shard& shard, Position position, KeptBlock& into);
  /// Valid until as many other blocks have been decoded as are kept.
  [[nodiscard]] const TextBlock& block_at(const Shard& shard, Position position);
  [[nodiscard]] std::uint64_t newlines_before(const Shard& shard, Position position);
  /// The first position of a passage with `count` of the shard's newlines before it, or its end.
  [[nodiscard]] Position after_newlines(const Passage& within, std::uint64_t count);
  /// The ends of the line that holds `position`, within a fragment.
  [[nodiscard]] Position line_begin(const Passage& document, Position position);
  [[nodiscard]] Position line_end(const Passage& document, Position position);

  std::shared_ptr<const Collection> collection_;
  QueryReader reader_;

  std::uint64_t fragment_document_ = 0;
  std::optional<Extent> fragment_;  ///< A fragment of fragment_document_.

  std::optional<std::uint64_t> document_number_;
  Document document_;
  /// The offset of one of document_'s fragments, and the shard's newlines before that fragment.
  std::uint64_t described_offset_ = 0;
  std::uint64_t newlines_before_fragment_ = 0;
  /// The last line found in document_. Many matches in one long line then cost one scan.
  std::optional<Line> line_;

  std::array<KeptBlock, 32> blocks_;
  std::size_t newest_block_ = 0;
  NearbyText nearby_;
  KeptBlock held_;
  /// A position in held_, and the newlines before it.
  std::pair<Position, std::uint64_t> counted_;
};

}  // namespace psidex::core
