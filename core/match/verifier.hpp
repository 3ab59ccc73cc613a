#pragma once

#include "core/index/cursor.hpp"

// Verification: finding the hits in the text, at a pattern's candidates or in a scan.

namespace psidex::core {

/// Consecutive candidates in collection order, and one thread's access to the text.
struct CandidateBatch {
  Cursor& cursor;
  /// Not empty. In a scan, each candidate is a range of a document in which hits may start.
  std::span<const Hit> candidates;
  bool is_scan;
  /// The last candidate of the previous batch.
  std::optional<Match> previous;
  /// The lines that the collector reads around a hit.
  LineReach reach;
  mutable std::size_t decoded = 0;

  /// For a loop over scattered candidates. Returns candidates[index], with its text decoded, or
  /// with `whole_line` its line, and the text of the next few candidates requested.
  [[nodiscard]] const Hit& at(std::size_t index, bool whole_line = false) const;

  /// For a loop over the ranges of a scan. Returns candidates[index], decoded in one pass with the
  /// ranges that adjoin it.
  [[nodiscard]] const Hit& range_at(std::size_t index) const;
};

/// Takes the hits of one batch in order, on the thread that verifies the batch.
class HitCollector {
 public:
  virtual ~HitCollector() = default;
  virtual void take(const Hit& hit) = 0;
  virtual void finish() = 0;
};

/// Finds the hits of a batch. Several threads may call it at once.
class Verifier {
 public:
  virtual ~Verifier() = default;
  virtual void verify(const CandidateBatch& batch, HitCollector& collector) const = 0;
};

/// Keeps the occurrences of fixed strings that are the whole words or lines that a query asks for.
class BoundaryVerifier final : public Verifier {
 public:
  /// With `within_lines`, a mismatch or an edit may not be a newline. The query must outlive the
  /// verifier.
  BoundaryVerifier(const Query& query, bool within_lines)
      : query_(query), rejects_newlines_(within_lines && query.mismatches + query.edits > 0) {}

  /// False if every occurrence is a hit.
  [[nodiscard]] bool is_needed() const {
    return query_.whole_words || query_.whole_lines || rejects_newlines_;
  }
  /// Reads only around the ends of an occurrence, however long the occurrence is.
  [[nodiscard]] bool accepts(Cursor& cursor, const Hit& occurrence) const;

  void verify(const CandidateBatch& batch, HitCollector& collector) const override;

 private:
  const Query& query_;
  bool rejects_newlines_;
};

}  // namespace psidex::core
