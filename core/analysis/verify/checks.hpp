#pragma once

#include "core/index/collection.hpp"
#include "core/structures/lcp/lcp_reader.hpp"

// The checks of a deep verification. Each throws a DamagedIndex at the first disagreement.

namespace psidex::core {

/// A hash of a multiset of pairs, whatever their order. Hashes with the same key can be compared.
class MultisetHash {
 public:
  explicit MultisetHash(std::uint64_t key) : key_(key) {}

  void add(std::uint64_t first, std::uint64_t second) { sum_ += mix(mix(first ^ key_) + second); }

  bool operator==(const MultisetHash&) const = default;

 private:
  [[nodiscard]] static std::uint64_t mix(std::uint64_t value) {
    for (int round = 0; round < 2; ++round) value = (value ^ (value >> 32)) * 0xD6E8FEB86659FD93;
    return value ^ (value >> 32);
  }

  std::uint64_t key_;
  std::uint64_t sum_ = 0;
};

/// Checks all of a shard's structures against each other. Holds nothing but the
/// resident parts and a few buffers.
///
/// Arrays that are stored in different orders are compared as multisets, by sums of hashes with a
/// fresh random key. A shard with an LCSA and a counter thus needs only one scan of each part.
void cross_check(const Shard& shard, const Structures& structures, QueryReader& reader);

/// Checks that the documents cover the text without gaps, that each one's provenance can be
/// read, and that a sample of them are found by name.
void check_documents(const Shard& shard, QueryReader& reader);

/// Checks that the columns of the fields part, if there is one, agree with the provenance.
void check_fields(const Shard& shard, QueryReader& reader);

/// Checks the text's newline counts and separators against the documents. Adds each (position,
/// symbol) to `symbols`.
[[nodiscard]] Histogram check_text(const Shard& shard, QueryReader& reader, MultisetHash& symbols);

/// Checks a shard's tries against its BWT, suffix array and text, which must have been checked
/// before. `key` is for a MultisetHash.
void check_tries(const Shard& shard, QueryReader& reader, std::uint64_t key);

/// Checks that each document of a token index is as long as whole tokens, and that the text has
/// one lead byte for each token.
void check_tokens(const Shard& shard, QueryReader& reader);

/// Checks that each index of a shard's dead text has as many of each byte as that text.
void check_changes(const LiveShard& shard, const ShardEntry& entry, QueryReader& reader);

/// Checks every value of a shard's LCP array against the steps along its text. Two neighbouring
/// suffixes with the same first byte share one byte more than they do without it, and others share
/// nothing; only the true array obeys that everywhere.
class LcpCheck {
 public:
  /// `forward` tells whether the steps are Ψ or LF.
  LcpCheck(const Shard& shard, QueryReader& reader, bool forward);

  /// Takes each row's step, in row order.
  void add(Row row, const Step& step);
  /// Call it once the steps are known to be right, so that their faults are not blamed on the
  /// array. Also checks the stored minima and, with a floor above 1, that no value is missing.
  void finish();

 private:
  const Shard& shard_;
  QueryReader& reader_;
  bool forward_;
  LcpReader lcps_;
  /// For each symbol, one more than the row of the last suffix that it was put before.
  Histogram after_last_{};
  std::uint64_t kept_values_ = 0;
  std::optional<Row> wrong_row_;
};

}  // namespace psidex::core
