#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "core/format/manifest.hpp"
#include "io/page_reader.hpp"
#include "io/part_writer.hpp"
#include "psidex/input.hpp"

// The part that says where an index's documents came from: a Sources, a SourceFile for each input
// file, a Tombstone for each removed document, and the FormerFiles. Each is a record with a length
// prefix, in one stream that runs through the pages.

namespace psidex::core {

/// A file or a tree that the user named.
struct Root {
  std::string name;
  /// A hash of the root's device and inode, or 0 if the root has never been readable.
  std::uint64_t identity = 0;

  bool operator==(const Root&) const = default;
};

/// The inputs of one build or add.
struct Batch {
  BasePath base_path;
  NamedOptions options;
  /// The format that the files were read in. kAuto until the batch has had a file.
  InputFormat format = InputFormat::kAuto;
  std::vector<Root> roots;
  /// The file that lists further roots; "-" if that was a pipe, and empty for none.
  std::string list;

  bool operator==(const Batch&) const = default;
};

struct Sources {
  std::vector<Batch> batches;
  /// False if format version 1 stored some of the documents.
  bool complete = true;
  /// A hash of the files' names and stamps, in the order of a walk. 0 if that is not known.
  std::uint64_t listing = 0;
  /// The size at which merged shards are cut; 0 for none.
  std::uint64_t shard_size = 0;

  bool operator==(const Sources&) const = default;
};

/// The documents that a file gave.
struct Content {
  static constexpr std::size_t kPrefixBytes = 4096;

  enum class Kind : std::uint8_t {
    kWhole,    ///< One that has the file's name.
    kSeveral,  ///< Records, members, or none at all.
    kPartial,  ///< Some members of an archive, whose others were unreadable.
  };

  Kind kind = Kind::kSeveral;
  std::uint64_t documents = 0;
  std::uint64_t bytes = 0;
  /// A hash of all text, and with kSeveral of the names, lengths and kept fields too.
  std::uint64_t hash = 0;
  /// A hash of the first document's first kPrefixBytes, by which a renamed file is recognised.
  std::uint64_t prefix_hash = 0;

  bool operator==(const Content&) const = default;
};

/// Documents [first, end) of the collection.
struct DocumentRun {
  std::uint64_t first = 0;
  std::uint64_t end = 0;
};

struct SourceFile {
  std::uint64_t batch = 0;
  std::string name;
  std::uint64_t stamp = 0;
  Content content;
  /// The file's documents that have not been removed.
  std::vector<DocumentRun> runs;
  /// How many tombstones name this file. A writer that predates tombstones leaves 0.
  std::uint64_t tombstones = 0;
  /// Whether the file is whole, and its document is the bytes on disk, less at most a byte-order
  /// mark of UTF-8. Format version 2 leaves this false.
  bool is_verbatim = false;

  [[nodiscard]] bool is_whole() const { return content.kind == Content::Kind::kWhole; }
  /// How many of the file's documents were removed.
  [[nodiscard]] std::uint64_t removed() const;
  [[nodiscard]] RecordWriter encode() const;
  [[nodiscard]] static SourceFile decode(RecordReader& in);
};

/// The keys of some kept fields. The empty key stands for all of them.
using FieldKeys = std::vector<std::string>;

/// Identifies a removed document by its content, so that an update does not index it again.
struct Tombstone {
  /// The XXH3 hash of the text, extended by the values of `fields`, and the length of the text.
  std::uint64_t hash = 0;
  std::uint64_t length = 0;
  /// A hash of what tells the document from others with the same text, such as its id.
  std::uint64_t label = 0;
  /// A hash of the batch and name of the file that has the document as a record or member, or 0.
  std::uint64_t file = 0;
  /// For warnings only.
  std::string name;
  /// Only a record with the same values in these fields counts as a copy.
  FieldKeys fields = {};
};

/// What a file held before it changed or went, and where a shard stores that text.
struct FormerFile {
  /// A hash of the file's batch and name, as in Tombstone::file.
  std::uint64_t file = 0;
  Content content;
  /// The shard's id, and the first of the file's documents there. The others follow it.
  std::uint64_t shard = 0;
  std::uint64_t first = 0;
};

/// Whether the sources part that this entry names has any tombstones.
[[nodiscard]] inline bool has_tombstones(const ShardEntry& sources) {
  const auto part = sources.parts.find(Role::kSources);
  return part != sources.parts.end() && part->second.parameters.size() > 1 &&
         part->second.parameters[1] > part->second.parameters[0];
}

/// The least size of a record.
inline constexpr std::uint64_t kLeastSourceBytes = 32;

/// Collects records in scratch space, in any order of their kinds. Holds 384 KiB.
class SourcesWriter {
 public:
  explicit SourcesWriter(io::Scratch& scratch);

  void add(const SourceFile& file);
  void add(const Tombstone& tombstone);
  void add(const FormerFile& former);
  /// Takes out the oldest file, which must exist.
  [[nodiscard]] SourceFile pop();
  /// Writes the part to `path`, and returns its entry without a number. Call it once.
  [[nodiscard]] ShardEntry write(const Sources& sources, const io::Path& path,
                                 std::uint64_t page_size);

 private:
  void append(RecordWriter& record, io::Spool& spool);

  io::Scratch& scratch_;
  io::SpoolPool pool_;
  io::Spool files_{pool_};
  io::Spool tombstones_{pool_};
  io::Spool formers_{pool_};
  std::uint64_t hash_ = 0;
};

/// Reads a sources part. Anything malformed throws a DamagedIndex. Not thread-safe.
class SourcesReader {
 public:
  /// Reads the Sources record. `documents` is the index's count of live documents. `part` and
  /// `reader` must outlive this object.
  SourcesReader(const io::PartFile& part, io::PageReader& reader, std::uint64_t documents);

  [[nodiscard]] const Sources& sources() const { return sources_; }
  /// Where the files' records end.
  [[nodiscard]] std::uint64_t bytes() const { return bytes_; }
  /// The file at a position that for_each() gave. No file has position 0.
  [[nodiscard]] SourceFile at(std::uint64_t position) { return read_file(position); }
  void for_each(const std::function<void(std::uint64_t position, SourceFile&)>& visit);
  [[nodiscard]] bool has_tombstones() const { return tombstones_end_ > bytes_; }
  void for_each_tombstone(const std::function<void(Tombstone&)>& visit);
  void for_each_former(const std::function<void(const FormerFile&)>& visit);
  /// Copies the tombstones and the former files.
  void copy_history(SourcesWriter& out);

 private:
  /// Each of these moves `position` past what it reads.
  void read(std::uint64_t& position, io::MutableBytes out);
  [[nodiscard]] RecordReader& read_record(std::uint64_t& position);
  [[nodiscard]] SourceFile read_file(std::uint64_t& position);

  const io::PartFile& part_;
  io::PageReader& reader_;
  std::uint64_t documents_;
  std::uint64_t bytes_;
  std::uint64_t tombstones_end_;
  std::uint64_t end_;
  std::uint64_t first_file_ = 0;
  Sources sources_;
  std::vector<std::uint8_t> record_;
  RecordReader in_;
};

}  // namespace psidex::core
