#include <algorithm>

#include "core/execute/group_table.hpp"
#include "core/index/selection/field_reader.hpp"
#include "io/machine.hpp"

namespace psidex {
namespace core {
namespace {

constexpr std::size_t kGroupingMemory = std::size_t{24} << 20;

/// Adds hits to the groups of their documents' values.
class GroupCollector {
 public:
  GroupCollector(const Collection& collection, const std::string& field, std::size_t patterns,
                 const QueryOptions& options)
      : collection_(collection),
        open_(shards_of(collection)),
        reader_(collection.store(), options.reads, options.stop),
        scratch_(collection.files(), io::temporary_directory()),
        table_(patterns, kGroupingMemory, scratch_, options.stop),
        values_(field, [this](FieldValue value) { return rows_of(value); }) {
    require_kept({&field, 1}, collection.manifest(), collection.directory(), open_, reader_);
  }

  /// Is quickest if the hits come in collection order.
  void add(std::size_t pattern, std::span<const Hit> hits) {
    auto request = reader_.requests_ahead(hits.size(), [&](std::size_t at) {
      values_at(hits[at].place.document).request(reader_, hits[at].place.document);
    });
    for (std::size_t at = 0, end = 0; at < hits.size(); at = end) {
      const std::uint64_t document = hits[at].place.document;
      while (end < hits.size() && hits[end].place.document == document) ++end;
      if (table_.is_full() || lists_.size() > kMostListedRows) {
        table_.spill();
        lists_.clear();
        values_.forget();
      }
      request(at);
      const std::uint32_t found = values_at(document).read(reader_, document);
      const std::span<const std::uint32_t> rows =
          found < kFirstList ? std::span(&found, 1)
                             : std::span<const std::uint32_t>(&lists_[found - kFirstList + 1],
                                                              lists_[found - kFirstList]);
      for (const std::uint32_t row : rows) table_.add(row, pattern, end - at);
    }
  }

  void drain(const GroupSink& sink) { table_.drain(sink); }

 private:
  static constexpr std::uint32_t kFirstList = std::uint32_t{1} << 31;
  static constexpr std::size_t kMostListedRows = std::size_t{1} << 20;

  FieldReader& values_at(std::uint64_t document) {
    if (!values_.run().holds(document)) {
      const StoredRun run(collection_.manifest(), collection_.map(), document);
      values_.enter(reader_, *open_(run.shard), run);
    }
    return values_;
  }

  /// The value's one row, or kFirstList plus the place of its rows in lists_.
  std::uint32_t rows_of(FieldValue value) {
    rows_.clear();
    ElementReader elements(value);
    for (FieldElement element; elements.next(element);)
      rows_.push_back(table_.row_of(element.text));
    if (rows_.size() == 1) return rows_.front();
    std::ranges::sort(rows_);
    rows_.erase(std::unique(rows_.begin(), rows_.end()), rows_.end());
    const auto place = static_cast<std::uint32_t>(lists_.size());
    lists_.push_back(static_cast<std::uint32_t>(rows_.size()));
    lists_.insert(lists_.end(), rows_.begin(), rows_.end());
    return kFirstList + place;
  }

  const Collection& collection_;
  ShardOpener open_;
  QueryReader reader_;
  io::Scratch scratch_;
  GroupTable table_;
  FieldReader values_;
  /// For each array, its number of distinct elements and then their rows.
  std::vector<std::uint32_t> lists_;
  std::vector<std::uint32_t> rows_;
};

}  // namespace
}  // namespace core

std::uint64_t Index::count_by(const Query& query, std::string_view field, const GroupSink& sink,
                              const QueryOptions& options) const {
  core::GroupCollector groups(*collection_, std::string(field), query.patterns.size(), options);
  QueryOptions in_order = options;
  in_order.sorted = true;
  in_order.sample = in_order.likely_hits = kAll;
  const auto add = [&](std::size_t pattern, std::span<const Hit> hits) {
    groups.add(pattern, hits);
    return true;
  };
  const std::uint64_t hits = locate_hits(query, add, in_order);
  groups.drain(sink);
  return hits;
}

}  // namespace psidex
