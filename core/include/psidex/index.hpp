#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "psidex/error.hpp"
#include "psidex/query.hpp"
#include "psidex/read_counts.hpp"
#include "psidex/repeats.hpp"
#include "psidex/spans.hpp"
#include "psidex/structures.hpp"
#include "psidex/trace.hpp"

namespace psidex {

namespace core {
class Collection;
class Cursor;
}  // namespace core

/// The release, such as "0.1.0".
[[nodiscard]] std::string_view version();

struct OpenOptions {
  /// The size of the block cache. With 0, no page is kept from one query to the next.
  std::uint64_t cache_bytes = std::uint64_t{256} << 20;
  /// Bypass the operating system's page cache, where the file system allows it.
  bool direct = false;
  /// Load all resident parts now. Otherwise they load page by page as queries touch them.
  bool preload = false;
  /// For an index at a URL: the directory that keeps its pages on the local disk, or "none". The
  /// default is $XDG_CACHE_HOME/psidex. The string need last only while the index is being opened.
  std::string_view cache_dir = {};
  /// The most that the directory holds. With 0 it keeps its size, which at first is up to 4 GiB.
  std::uint64_t cache_dir_bytes = 0;
  /// For an index at a URL: when to give up opening it. Later queries do not heed this.
  Stop stop = {};
};

struct Document {
  std::string name;
  std::uint64_t length = 0;  ///< In bytes, or in a token index in tokens.
};

/// Where a record of JSON, FASTA or FASTQ came from. Both are empty for a document that is a whole
/// file, and for those that format version 1 stored.
struct Provenance {
  std::string file;
  /// A JSON object with the values of InputOptions::keep_fields; empty if none were asked for.
  std::string fields;
};

/// Rows [begin, end) of one shard's suffix array.
struct SuffixRange {
  std::uint64_t shard;
  std::uint64_t begin;
  std::uint64_t end;
};

/// The result of one pattern of a batch.
struct BatchCount {
  std::uint64_t count = 0;
  ReadCounts reads;
};

/// Space on disk, each structure with its resident part.
struct StructureBytes {
  std::uint64_t count = 0;
  std::uint64_t locate = 0;
  std::uint64_t text = 0;
  std::uint64_t documents = 0;
  std::uint64_t total = 0;  ///< All of the index's files.
  std::uint64_t lcp = 0;
};

struct IndexInfo {
  std::uint32_t format_version = 0;
  std::uint64_t documents = 0;
  std::uint64_t text_bytes = 0;
  std::uint64_t shards = 0;
  std::uint64_t page_size = 0;
  /// B: the fewest suffix array cells that any full locate page holds; 0 without an LCSA.
  std::uint64_t cells_per_page = 0;
  /// The memory that the resident parts take once all are loaded.
  std::uint64_t resident_bytes = 0;
  StructureBytes bytes;
  CountKind count = CountKind::kNone;
  LocateKind locate = LocateKind::kNone;
  TextKind text = TextKind::kNone;
  DirectoryKind directory = DirectoryKind::kRam;
  /// The distance between suffix array samples; 0 unless locate is kSampled.
  std::uint64_t sample_rate = 0;
  /// The input options that add() goes on with, by their names on the command line, and once for
  /// each value. Format version 1 does not record them.
  std::optional<std::vector<std::pair<std::string, std::string>>> input_options = {};
  /// The least value that the LCP array keeps; 0 without one.
  std::uint64_t lcp_floor = 0;
  /// Beside text_bytes, the text that shards still store of removed, changed and grown documents.
  std::uint64_t dead_bytes = 0;
  /// The LCSA keeps the text positions that this divides; 1 without one.
  std::uint64_t stride = 1;
  /// Whether the stride starts anew at positions chosen by their content, as in Profile::kCompact.
  bool anchors = false;
  /// Set for a token index, which TokenIndex searches. Its text_bytes are three for each token.
  std::optional<TokenizerInfo> tokenizer = {};
  std::uint64_t tokens = 0;
};

struct VerifyOptions {
  /// Also check the suffix array, the BWT and the text against each other.
  bool deep = false;
  /// If set, the check adds its reads here.
  ReadCounts* reads = nullptr;
  Stop stop = {};
};

struct VerifyReport {
  std::uint64_t pages = 0;   ///< Pages checked.
  std::uint64_t faults = 0;  ///< 0 for a whole index.
  /// The first hundred faults, each naming its file and page.
  std::vector<std::string> messages;
};

/// Takes the next matches, which are valid during the call. Returns false to stop the query.
using MatchSink = std::function<bool(std::span<const Match>)>;
/// The same for a batch; `pattern` is an index into the batch.
using BatchMatchSink = std::function<bool(std::size_t pattern, std::span<const Match>)>;
/// Takes the next bytes, which are valid during the call. Returns false to stop.
using TextSink = std::function<bool(std::string_view)>;

/// An open index. It keeps answering from the state in which it was opened, whatever is added,
/// merged or replaced afterwards. Copies share everything and are cheap.
///
/// Every member may be called from many threads at once, also from inside a sink. Failures throw a
/// psidex::Error. A match never spans two documents, and overlapping matches of a fixed string all
/// count.
class Index {
 public:
  /// `directory` may be a URL that starts with s3://, http:// or https://.
  explicit Index(const std::filesystem::path& directory, const OpenOptions& options = {});
  /// For psidex's own use.
  explicit Index(std::shared_ptr<const core::Collection> collection);

  /// The index as it is now, which shares the cache with this one and keeps what the shards of both
  /// have loaded. If nothing has changed, that costs two system calls. Document numbers may differ.
  [[nodiscard]] Index refreshed(const Stop& stop = {}) const;
  /// Makes this object refreshed(), and tells whether that differs. As with an assignment, no other
  /// thread may be using this copy.
  bool refresh(const Stop& stop = {});

  /// The number of occurrences. Reads at most 2(m−1) count pages a shard for m bytes, or twice
  /// that with DirectoryKind::kDisk.
  [[nodiscard]] std::uint64_t count(std::string_view pattern,
                                    const QueryOptions& options = {}) const;

  /// Streams the occurrences, in any order unless `sorted`, and returns how many the sink was
  /// given. Reads at most ⌈occ/B⌉ + 1 pages of an LCSA a shard, and with DirectoryKind::kDisk up to
  /// as many of its directory. A search by CountKind::kTrie may take four more.
  std::uint64_t locate(std::string_view pattern, const MatchSink& sink,
                       const QueryOptions& options = {}) const;

  /// All occurrences in one vector.
  [[nodiscard]] std::vector<Match> find(std::string_view pattern,
                                        const QueryOptions& options = {}) const;

  /// count() for each pattern, with many patterns' reads in flight at once. Each pattern reads as
  /// if it ran alone. count_hits() shares pages among its patterns, and so reads far fewer for a
  /// large batch.
  [[nodiscard]] std::vector<BatchCount> count_batch(std::span<const std::string> patterns,
                                                    const QueryOptions& options = {}) const;

  /// locate() for each pattern in turn, with many patterns' searches in flight at once.
  std::uint64_t locate_batch(std::span<const std::string> patterns, const BatchMatchSink& sink,
                             const QueryOptions& options = {}) const;

  /// The number of hits of each pattern. Regular expressions, whole words or lines, and globs need
  /// an index that can locate, and take time for each candidate.
  [[nodiscard]] std::vector<std::uint64_t> count_hits(const Query& query,
                                                      const QueryOptions& options = {}) const;
  /// Streams the counts by the value of a kept field, @name, @file or @folder, the most frequent
  /// first, and returns the hits of all patterns. A hit counts for each distinct element of an
  /// array. Holds 100 MiB, and beyond that uses unnamed files in $TMPDIR.
  std::uint64_t count_by(const Query& query, std::string_view field, const GroupSink& sink,
                         const QueryOptions& options = {}) const;
  /// Streams each pattern's hits in turn, in any order unless `sorted`, and returns how many the
  /// sink was given.
  std::uint64_t locate_hits(const Query& query, const HitSink& sink,
                            const QueryOptions& options = {}) const;
  /// How many more hits the patterns would have in all with Query::normalize.
  [[nodiscard]] std::uint64_t count_other_forms(const Query& query,
                                                const QueryOptions& options = {}) const;

  /// Streams the documents that hold all of the patterns and none of `without`, in collection order
  /// and with their number of hits. Without patterns, that is all that the query selects. The limit
  /// counts documents. Holds 40 bytes for each document of the rarest pattern.
  std::uint64_t documents_with(const Query& query, std::span<const std::string> without,
                               const DocumentSink& sink, const QueryOptions& options = {}) const;

  /// Streams the lines that hold a hit of any pattern, each once and in collection order, with
  /// their context. `options.sorted` decides only which hits a limit keeps. Without a limit,
  /// several regular expressions are searched for as one, their alternation.
  GrepTotals grep(const Query& query, const LineSink& sink, const GrepOptions& grep = {},
                  const QueryOptions& options = {}) const;
  /// Streams the number of lines that grep() would select in each document.
  GrepTotals count_lines(const Query& query, const DocumentSink& sink, const GrepOptions& grep = {},
                         const QueryOptions& options = {}) const;

  /// Streams, in collection order, the maximal ranges that are covered by strings of
  /// `min_length` bytes that occur at least twice, and returns how many the sink was given. Reads
  /// all the text. Beyond 1 MiB of it, unnamed scratch files take up to about three times its size.
  std::uint64_t repeats(std::uint64_t min_length, const RepeatSink& sink,
                        const RepeatOptions& options = {}) const;
  /// The substrings of `query` that occur and lie in no longer such substring, by ascending start.
  /// SpanSearch streams them, takes many queries at once, and says which `options` apply.
  [[nodiscard]] std::vector<Span> spans(std::string_view query, const SpanOptions& spans,
                                        const QueryOptions& options = {}) const;
  /// The passages of `query` whose words occur, and the documents that cover most of it.
  /// TraceSearch takes many queries at once, and says which `options` apply.
  [[nodiscard]] Trace trace(std::string_view query, const TraceOptions& trace = {},
                            const QueryOptions& options = {}) const;
  /// What follows the occurrences of a pattern; with `backoff`, those of its longest suffix that
  /// occurs. The empty string occurs before every byte and every document's end. Of `options`,
  /// `limit` and `sorted` do not apply, and `ignore_case` is a UsageError.
  [[nodiscard]] NextBytes next(std::string_view pattern, bool backoff = false,
                               const QueryOptions& options = {}) const;

  /// `length` bytes of a document from `offset`; with kAll, the rest of it. A range past the
  /// document's end is a UsageError.
  [[nodiscard]] std::string extract(std::uint64_t document, std::uint64_t offset = 0,
                                    std::uint64_t length = kAll, ReadCounts* reads = nullptr,
                                    const Stop& stop = {}) const;

  [[nodiscard]] std::uint64_t document_count() const;
  [[nodiscard]] Document document(std::uint64_t number, ReadCounts* reads = nullptr,
                                  const Stop& stop = {}) const;
  [[nodiscard]] Provenance provenance(std::uint64_t document, ReadCounts* reads = nullptr,
                                      const Stop& stop = {}) const;
  /// provenance() of each document. They are read in collection order, with many reads in flight.
  [[nodiscard]] std::vector<Provenance> provenances(std::span<const std::uint64_t> documents,
                                                    ReadCounts* reads = nullptr,
                                                    const Stop& stop = {}) const;
  /// The document's name as a path that holds from any directory: joined to the one in which it was
  /// indexed. Format version 1 does not record that, so it is the first that has such a file of the
  /// current directory and those above the index. The file may be gone, or never have been one.
  [[nodiscard]] std::filesystem::path path_of(std::uint64_t document, ReadCounts* reads = nullptr,
                                              const Stop& stop = {}) const;
  /// The numbers of the documents with this name, ascending.
  [[nodiscard]] std::vector<std::uint64_t> find_documents(std::string_view name,
                                                          ReadCounts* reads = nullptr,
                                                          const Stop& stop = {}) const;

  /// The rows whose suffixes start with the pattern; shards without any are left out. A shard has
  /// one row for each byte and one for each document's end. `limit` and `sorted` do not apply.
  /// Until a merge, dead text has rows too.
  [[nodiscard]] std::vector<SuffixRange> suffix_ranges(std::string_view pattern,
                                                       const QueryOptions& options = {}) const;
  /// Streams the suffix array's cells for a range, in row order, but for those of dead text.
  void suffixes(const SuffixRange& range, const MatchSink& sink, ReadCounts* reads = nullptr,
                const Stop& stop = {}) const;
  /// The inverse suffix array: the one row of the suffix at `place`. Needs LocateKind::kSampled.
  [[nodiscard]] SuffixRange row_of(const Match& place, ReadCounts* reads = nullptr,
                                   const Stop& stop = {}) const;

  [[nodiscard]] IndexInfo info() const;
  /// The reads of all finished queries and destroyed Readers, and of opening the index.
  [[nodiscard]] ReadCounts total_reads() const;

  /// Fetches every page from its file and checks it. Damage is reported, not thrown.
  [[nodiscard]] VerifyReport verify(const VerifyOptions& options = {}) const;

 private:
  friend class Reader;
  friend class SuffixTree;
  friend class SpanSearch;
  friend class TraceSearch;
  friend class TokenIndex;
  std::shared_ptr<const core::Collection> collection_;
};

/// Reads names, lines and passages for one thread. It keeps what it last fetched and decoded, so a
/// series of nearby reads costs much less than separate calls to the Index, which it keeps open.
class Reader {
 public:
  explicit Reader(const Index& index, const Stop& stop = {});
  Reader(Reader&&) noexcept;
  Reader& operator=(Reader&&) noexcept;
  ~Reader();

  /// Valid until the next call to this Reader.
  [[nodiscard]] const Document& document(std::uint64_t number);

  [[nodiscard]] Provenance provenance(std::uint64_t document);

  /// Streams what Index::extract returns, in bounded memory.
  void extract(std::uint64_t document, std::uint64_t offset, std::uint64_t length,
               const TextSink& sink);

  /// The line that holds the byte at `place`; a '\n' belongs to the line that it ends. The ends of
  /// a long line are found without decoding all of it.
  [[nodiscard]] Line line_at(const Match& place);

  /// How a hit of a fixed string of `query` aligns with it, as a CIGAR such as "9=1X4=1D8=". It
  /// runs along the document, as in SAM: I is a byte that only the pattern has, and D one that it
  /// lacks.
  [[nodiscard]] std::string cigar(const Query& query, std::string_view pattern, const Hit& hit);

  /// Starts reading the text at `place`, for a call that follows soon.
  void prefetch(const Match& place);

  /// This Reader's reads so far.
  [[nodiscard]] ReadCounts reads() const;

 private:
  std::unique_ptr<core::Cursor> cursor_;
};

}  // namespace psidex
