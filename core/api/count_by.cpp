#include <algorithm>
#include <utility>

#include "core/execute/group_table.hpp"
#include "core/index/selection/field_reader.hpp"
#include "io/machine.hpp"

namespace psidex {
namespace core {
namespace {

constexpr std::size_t kGroupingMemory = std::size_t{24} << 20;
constexpr std::size_t kMostBatchedElements = 4096;
constexpr std::size_t kMostBatchedBytes = std::size_t{256} << 10;

/// Adds hits to the groups of their documents' values. The hits of one pattern are first added up
/// for a batch of values, which then go into the table together.
class GroupCollector {
 public:
  GroupCollector(const Collection& collection, std::string_view field, std::size_t patterns,
                 const QueryOptions& options)
      : collection_(collection),
        by_folder_(field == "@folder"),
        field_(by_folder_ ? kFileField : field),
        open_(shards_of(collection)),
        reader_(collection.store(), options.reads, options.stop),
        scratch_(collection.files(), io::temporary_directory()),
        table_(patterns, kGroupingMemory, scratch_, options.stop),
        entries_(patterns, kGroupingMemory / 4, scratch_, options.stop),
        values_(field_, [this](FieldValue value) { return add_to_batch(value); }) {
    require_kept({&field_, 1}, collection.manifest(), collection.directory(), open_, reader_);
  }

  /// Is quickest if the hits come in collection order.
  void add(std::size_t pattern, std::span<const Hit> hits) {
    if (pattern != pattern_) flush();
    pattern_ = pattern;
    auto request = reader_.requests_ahead(hits.size(), [&](std::size_t at) {
      values_at(hits[at].place.document).request(reader_, hits[at].place.document);
    });
    for (std::size_t at = 0, end = 0; at < hits.size(); at = end) {
      const std::uint64_t document = hits[at].place.document;
      while (end < hits.size() && hits[end].place.document == document) ++end;
      request(at);
      const std::uint32_t value = values_at(document).read(reader_, document);
      batch_[value].hits += end - at;
      if (element_ends_.size() > kMostBatchedElements || bytes_.size() > kMostBatchedBytes) flush();
    }
  }

  void drain(const GroupSink& sink) {
    flush();
    if (!by_folder_) return table_.drain(sink);
    table_.drain([&](const Group& file) {
      add_to_entry(file);
      return true;
    });
    entries_.drain(sink);
  }

 private:
  struct BatchedValue {
    std::size_t elements;
    std::uint64_t hits;
  };

  FieldReader& values_at(std::uint64_t document) {
    if (!values_.run().holds(document)) {
      const StoredRun run(collection_.manifest(), collection_.map(), document);
      values_.enter(reader_, *open_(run.shard), run);
    }
    return values_;
  }

  /// Returns the value's place in the batch.
  std::uint32_t add_to_batch(FieldValue value) {
    if (by_folder_) {
      if (!std::exchange(has_files_, true)) shared_ = value.bytes;
      shared_.erase(std::ranges::mismatch(shared_, value.bytes).in1, shared_.end());
    }
    const std::size_t earlier = element_ends_.size();
    ElementReader elements(value);
    for (FieldElement element; elements.next(element);) {
      element_ends_.push_back((bytes_ += element.text).size());
    }
    batch_.push_back({element_ends_.size() - earlier, 0});
    return static_cast<std::uint32_t>(batch_.size() - 1);
  }

  void flush() {
    if (table_.is_full()) table_.spill();
    std::vector<std::string_view> elements(element_ends_.size());
    for (std::size_t at = 0, begin = 0; at < elements.size(); begin = element_ends_[at++]) {
      elements[at] = std::string_view(bytes_).substr(begin, element_ends_[at] - begin);
    }
    std::vector<std::uint32_t> rows = table_.rows_of(elements);
    std::span<std::uint32_t> rest = rows;
    for (const BatchedValue& value : batch_) {
      const auto own = std::exchange(rest, rest.subspan(value.elements)).first(value.elements);
      if (own.size() > 1) std::ranges::sort(own);
      for (std::size_t at = 0; at < own.size(); ++at) {
        if (at == 0 || own[at] != own[at - 1]) table_.add(own[at], pattern_, value.hits);
      }
    }
    batch_.clear();
    element_ends_.clear();
    bytes_.clear();
    values_.forget();
  }

  /// Adds a file's counts to its entry in the deepest folder that holds all the files.
  void add_to_entry(const Group& file) {
    if (entries_.is_full()) entries_.spill();
    const std::string_view path = file.value;
    std::size_t from = shared_.rfind('/') + 1;
    if (path.substr(from).starts_with("./")) from += 2;  // That is no entry of its own.
    const std::uint32_t row =
        entries_.row_of(path.substr(0, std::min(path.find('/', from), path.size()) + 1));
    for (std::size_t pattern = 0; pattern < file.counts.size(); ++pattern) {
      if (file.counts[pattern] > 0) entries_.add(row, pattern, file.counts[pattern]);
    }
  }

  const Collection& collection_;
  bool by_folder_;
  std::string field_;
  ShardOpener open_;
  QueryReader reader_;
  io::Scratch scratch_;
  GroupTable table_;
  /// For @folder, table_ counts by file. These are the start that all those files' paths share, and
  /// the counts by the folder's entries.
  std::string shared_;
  bool has_files_ = false;
  GroupTable entries_;
  FieldReader values_;
  std::size_t pattern_ = 0;
  std::vector<BatchedValue> batch_;
  /// The elements of the batch's values, end to end.
  std::string bytes_;
  std::vector<std::size_t> element_ends_;
};

}  // namespace
}  // namespace core

std::uint64_t Index::count_by(const Query& query, std::string_view field, const GroupSink& sink,
                              const QueryOptions& options) const {
  core::GroupCollector groups(*collection_, field, query.patterns.size(), options);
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
