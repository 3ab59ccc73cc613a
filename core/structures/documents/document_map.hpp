#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/format/manifest.hpp"
#include "psidex/query.hpp"

// Shards never change, so after `remove` and `update` they store more than the collection holds.
// Here a.txt was removed, and app.log grew:
//
//     stored     shard 0:  a.txt  app.log  b.txt     shard 1:  more of app.log  c.txt
//     number               none   0        1                   0                2
//
// Stored documents are counted through all shards. Users see only the numbers below them.

namespace psidex::core {

/// Each fragment of a grown document starts at a line, and at least this far before the end of the
/// previous fragment. So a match of up to this length lies whole in the fragment where it starts.
inline constexpr std::uint64_t kOverlapBytes = 4096;

/// Maps stored documents to the collection's documents, and back. Reads nothing, and holds 24 bytes
/// for each run of removed documents. Thread-safe.
class DocumentMap {
 public:
  /// One fragment of a Chain. Its bytes from the next fragment's offset on are dead.
  struct Link {
    std::size_t shard;
    std::uint64_t stored;
    std::uint64_t offset;
    std::uint64_t lines;
  };
  /// A document that has grown or been renamed.
  struct Chain {
    std::uint64_t id;
    std::uint64_t document;
    std::string name;
    std::vector<Link> links;
  };

  /// Entries that contradict each other throw a DamagedIndex that names `file`.
  DocumentMap(std::span<const ShardEntry> shards, const io::Path& file);

  /// Whether the stored documents are the collection's.
  [[nodiscard]] bool is_identity() const { return gaps_.empty() && chains_.empty(); }
  /// Whether a document has several fragments.
  [[nodiscard]] bool has_seams() const { return places_.size() > chains_.size(); }
  [[nodiscard]] std::uint64_t documents() const { return numbered_before(firsts_.back()); }

  /// The first stored document of a shard; after the last shard, the count of all.
  [[nodiscard]] std::uint64_t first_stored(std::size_t shard) const { return firsts_[shard]; }
  /// How many documents have their first fragment before this stored one.
  [[nodiscard]] std::uint64_t numbered_before(std::uint64_t stored) const;
  /// The first fragment of a document.
  [[nodiscard]] Link first_link(std::uint64_t document) const;
  /// How many documents from this one on follow each other in one shard, and have kept their names
  /// and their text. 0 for a document that has a chain.
  [[nodiscard]] std::uint64_t unchanged_from(std::uint64_t document) const;
  /// Turns an offset in a stored document into one in the collection's document. Returns false if
  /// the text there is dead.
  [[nodiscard]] bool translate(Match& place) const;
  /// The collection's number for a stored document that is alive and has kept its name and text.
  [[nodiscard]] std::optional<std::uint64_t> unchanged(std::uint64_t stored) const;

  /// The chains, in the order of their documents.
  [[nodiscard]] const std::vector<Chain>& chains() const { return chains_; }
  /// The document's chain, or null if the document is as it was stored.
  [[nodiscard]] const Chain* chain_of(std::uint64_t document) const;

 private:
  /// A run of stored documents without numbers of their own. `total` counts all such documents
  /// before `end`.
  struct Gap {
    std::uint64_t first;
    std::uint64_t end;
    std::uint64_t total;
  };
  /// Where a stored document stands in chains_.
  struct Place {
    std::uint64_t stored;
    std::size_t chain;
    std::size_t link;
  };

  /// The last gap that starts at or before a stored document, or an empty one.
  [[nodiscard]] Gap gap_up_to(std::uint64_t stored) const;

  std::vector<std::uint64_t> firsts_ = {0};
  std::vector<Gap> gaps_;
  std::vector<Chain> chains_;
  std::vector<Place> places_;  ///< Ascending.
};

}  // namespace psidex::core
