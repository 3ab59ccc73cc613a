#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <vector>

#include "core/index/selection/condition.hpp"
#include "core/index/selection/field_reader.hpp"
#include "core/index/selection/input_paths.hpp"
#include "core/index/selection/name_globs.hpp"

namespace psidex::core {

/// Documents are selected in blocks of this many, so that a block's verdicts are one word.
inline constexpr std::uint64_t kBlockDocuments = 64;

/// Evaluates a query's `globs`, `where` and `in`. Each is a test of one field, and a document must
/// pass them all. For one thread at a time, with any reader.
class Selector {
 public:
  /// Reads nothing. Throws a UsageError for a malformed glob, condition or path. `index` is the
  /// index's directory. The manifest and the map must outlive the selector.
  Selector(const Query& query, const Manifest& manifest, const DocumentMap& map,
           const io::Path& index, ShardOpener open);
  Selector(const Selector&) = delete;
  Selector& operator=(const Selector&) = delete;

  /// Throws a UsageError if a condition names a field that was never kept. Only the first call that
  /// succeeds does any work.
  void check_fields(io::PageReader& reader);

  /// The verdicts of a block's documents, the first in the lowest bit. Those of a shard that is not
  /// open are 0. Calls check_fields().
  [[nodiscard]] std::uint64_t select(io::PageReader& reader, std::uint64_t block);
  /// Starts reading what select() needs first.
  void request(io::PageReader& reader, std::uint64_t block);

 private:
  /// Moves to the run that holds a document. Returns false if its shard is not open.
  bool enter(io::PageReader& reader, std::uint64_t document);

  const Manifest& manifest_;
  const DocumentMap& map_;
  io::Path index_;
  ShardOpener open_;
  std::deque<Condition> conditions_;
  InputPaths paths_;
  NameGlobs globs_;
  std::vector<std::string> unchecked_fields_;
  /// The tests, each of which gives 1 or 0. Those of columns come first, since they cost least.
  std::deque<FieldReader> tests_;
  StoredRun run_;
  /// The shard of run_, or null.
  const Shard* shard_ = nullptr;
};

}  // namespace psidex::core
