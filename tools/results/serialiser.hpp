#pragma once

#include <unordered_map>

#include "tools/output/json.hpp"
#include "tools/request/request.hpp"

// The fields of every kind of result, for all fronts and formats. Each function adds its fields to
// an open record.

namespace psidex::cli {

void write_info(JsonWriter& json, const IndexInfo& info);
/// What a query cost.
void write_stats(JsonWriter& json, double seconds, const ReadCounts& reads);
void write_verify_report(RecordWriter& out, const VerifyReport& report);
void write_continuation(RecordWriter& out, const Continuation& continuation);
void write_next_bytes(RecordWriter& out, const NextBytes& next);
void write_change(RecordWriter& out, const FileChange& change);

/// Writes the results that refer to documents, whose names and text it reads from the index. The
/// request decides which of the optional fields appear. For one thread at a time.
class Serialiser {
 public:
  /// `asked` must outlive the serialiser.
  Serialiser(const Request& asked, Index on, const Stop& stop = {})
      : request(asked), index(std::move(on)), stop_(stop) {}

  [[nodiscard]] Reader& reader() { return reader_ ? *reader_ : reader_.emplace(index, stop_); }
  /// Index::extract through reader(), so within this serialiser's deadline and reads.
  [[nodiscard]] std::string extract(std::uint64_t document, std::uint64_t offset,
                                    std::uint64_t length);

  /// A document's name and number. Columns leave the number out.
  RecordWriter& write_name(RecordWriter& out, std::uint64_t document);
  void write_provenance(RecordWriter& out, std::uint64_t document);
  /// A document with its number of `matches`, or else its length.
  void write_document(RecordWriter& out, std::uint64_t document,
                      std::optional<std::uint64_t> matches);
  /// The command line leaves out a hit's length where that equals `pattern_length`.
  void write_hit(RecordWriter& out, const Hit& hit, std::uint64_t pattern_length = kAll);
  /// Writes nothing unless the request shows edits.
  void write_cigar(RecordWriter& out, std::string_view pattern, const Hit& hit);
  /// `line.hits` must be all the hits that are to be listed.
  void write_line(RecordWriter& out, const GrepLine& line);
  void write_span(RecordWriter& out, const Span& span);

  /// What write_hit needs of a document. Hits come in suffix order, so that the same documents come
  /// up again and again, and are worth caching.
  struct CachedDocument {
    std::string name;  ///< For columns, it is escaped already.
    std::uint64_t length;
    Provenance provenance;
  };
  /// Valid until the next call. Every call must have the same `escaping`.
  [[nodiscard]] const CachedDocument& cached(std::uint64_t document, Escaping escaping = {});
  /// A hit with the request's context on either side, within its document.
  [[nodiscard]] Passage in_context(const Hit& hit, std::uint64_t document_length) const;

  const Request& request;
  Index index;

 protected:
  std::optional<Reader> reader_;

 private:
  void write_match(RecordWriter& out, const Hit& hit, bool with_length) const;

  Stop stop_;
  std::unordered_map<std::uint64_t, CachedDocument> cache_;
  std::size_t cache_bytes_ = 0;
};

/// The column of a line's first hit, in bytes from 1.
[[nodiscard]] std::uint64_t column_of(const GrepLine& line);

}  // namespace psidex::cli
