#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/index/collection.hpp"
#include "core/structures/documents/field_values.hpp"

namespace psidex::core {

/// The fields that every document has. Any other name is the key of a kept field.
inline constexpr std::string_view kNameField = "@name";
inline constexpr std::string_view kFileField = "@file";

/// Returns the shard with this place in the manifest, or null if it is not open. The shard need
/// only live until the next call.
using ShardOpener = std::function<const Shard*(std::size_t)>;
[[nodiscard]] ShardOpener shards_of(const Collection& collection);

/// Throws a UsageError that names `index` if one of the fields was never kept. Reads nothing for a
/// field that the manifest names, and otherwise stops at the first shard that has the field.
void require_kept(std::span<const std::string> fields, const Manifest& manifest,
                  const io::Path& index, const ShardOpener& open, io::PageReader& reader);

/// Documents [first, end) of the collection, which follow each other in one shard too, and have one
/// base path.
struct StoredRun {
  StoredRun() = default;
  /// The longest run from `document` on. The manifest and the map must outlive it.
  StoredRun(const Manifest& manifest, const DocumentMap& map, std::uint64_t document);

  [[nodiscard]] bool holds(std::uint64_t document) const {
    return first <= document && document < end;
  }
  /// A document's number within the shard.
  [[nodiscard]] std::uint64_t stored(std::uint64_t document) const {
    return first_stored + document - first;
  }

  std::uint64_t first = 0;
  std::uint64_t end = 0;
  /// The shard's place in the manifest.
  std::size_t shard = 0;
  std::uint64_t first_stored = 0;
  /// The name of a document that has grown or been renamed. Such a document is a run of its own.
  const std::string* name = nullptr;
  /// Null for documents that format version 1 stored.
  const BasePath* base_path = nullptr;
};

/// Reads one field of documents, and maps each value to a number: a filter's verdict, or a group.
/// The values come from the shard's column if it has one, and otherwise from its provenance or its
/// names. For one thread at a time, with any reader.
class FieldReader {
 public:
  /// Gives a value's number, which is below UINT32_MAX. It is remembered for equal values nearby.
  using Classify = std::function<std::uint32_t(FieldValue)>;

  FieldReader(std::string_view field, Classify classify)
      : field_(field), classify_(std::move(classify)) {}

  [[nodiscard]] const StoredRun& run() const { return run_; }
  /// Moves to a run of a shard, which must live until the next enter() or leave().
  void enter(io::PageReader& reader, const Shard& shard, const StoredRun& run);
  void leave();
  /// Forgets the numbers that it remembers.
  void forget();

  /// The number for a document of the run.
  [[nodiscard]] std::uint32_t read(io::PageReader& reader, std::uint64_t document) {
    const std::uint64_t stored = run_.stored(document);
    if (column_ && column_->holds(stored)) {
      const std::uint32_t known = by_code_[column_->code(stored)];
      if (known != kUnknown) return known;
    }
    return read_slowly(reader, stored);
  }
  /// Starts reading the page that read() needs first.
  void request(io::PageReader& reader, std::uint64_t document) const;

 private:
  static constexpr std::uint32_t kUnknown = UINT32_MAX;

  [[nodiscard]] std::uint32_t read_slowly(io::PageReader& reader, std::uint64_t stored);
  [[nodiscard]] std::string_view name_of(io::PageReader& reader, std::uint64_t stored);

  std::string field_;
  bool is_name_ = field_ == kNameField;
  bool is_file_ = field_ == kFileField;
  Classify classify_;
  const Shard* shard_ = nullptr;
  StoredRun run_;
  /// Each is set only if the field may be read from it.
  std::optional<FieldColumns::Cursor> column_;
  std::optional<NamePages::Cursor> provenances_;
  std::optional<NamePages::Cursor> names_;
  /// The numbers of the values of the column's page.
  std::vector<std::uint32_t> by_code_;
  /// The last value that came from no column, and its number.
  std::string last_value_;
  std::uint32_t last_number_ = kUnknown;
};

}  // namespace psidex::core
