#pragma once

#include "tools/results/serialiser.hpp"

namespace psidex::cli {

/// One run of a request on an index. The queries whose results are streams are written here once.
/// Each front derives from this class, and says in add() where a result goes.
class QueryRun : public Serialiser {
 public:
  /// Writes a result's fields into an open record.
  using Fields = std::function<void(RecordWriter&)>;

  QueryRun(const Request& asked, Index on, const Stop& stop = {});
  QueryRun(const QueryRun&) = delete;
  QueryRun& operator=(const QueryRun&) = delete;

  /// Takes the next result. Returns false to stop the query.
  virtual bool add(const Fields& fields) = 0;

  /// Passes a hit of the pattern of this number to add().
  bool add_hit(std::size_t pattern, const Hit& hit);

  // Each passes its results to add(). Those that return a number tell how many there were.
  void add_hits();
  void add_lines();
  void add_line_counts();
  /// The results of docs and of list.
  std::uint64_t add_documents();
  /// The groups of count --by. Returns the number of hits.
  std::uint64_t add_groups();
  std::uint64_t add_repeats();

  /// JSON names a few sources of each span by default, if the index can locate.
  [[nodiscard]] SpanOptions span_options() const;
  /// The number of the one document that the request selects.
  [[nodiscard]] std::uint64_t document() const { return resolve_document(request, index, options); }
  /// The reads of this run so far.
  [[nodiscard]] ReadCounts reads() const;

  /// Copies of the request's, which a front may adjust.
  Query query;
  QueryOptions options;

 protected:
  ~QueryRun() = default;

 private:
  ReadCounts reads_;
};

}  // namespace psidex::cli
