#include "core/index/document_filter.hpp"

#include <algorithm>
#include <atomic>
#include <bit>
#include <mutex>

#include "core/index/selection/selector.hpp"
#include "io/buffer.hpp"

namespace psidex::core {

/// Shares a Selector among threads, and remembers its verdicts. Reading those takes no lock.
class DocumentFilter::Verdicts {
 public:
  Verdicts(const Collection& collection, const Query& query)
      : selector_(query, collection.manifest(), collection.map(), collection.directory(),
                  shards_of(collection)),
        words_(collection.documents() / kBlockDocuments + 1),
        known_(words_.size()) {}

  void check_fields(QueryReader& reader) {
    const std::lock_guard lock(mutex_);
    selector_.check_fields(reader);
  }

  [[nodiscard]] bool knows(std::uint64_t block) const {
    return std::atomic_ref(known_[block]).load(std::memory_order_acquire) != 0;
  }

  [[nodiscard]] std::uint64_t of(QueryReader& reader, std::uint64_t block) {
    if (!knows(block)) evaluate(reader, {&block, 1});
    return words_[block];
  }

  /// `blocks` ascend.
  void evaluate(QueryReader& reader, std::span<const std::uint64_t> blocks) {
    const std::lock_guard lock(mutex_);
    auto request = reader.requests_ahead(
        blocks.size(), [&](std::size_t at) { selector_.request(reader, blocks[at]); });
    for (std::size_t at = 0; at < blocks.size(); ++at) {
      if (knows(blocks[at])) continue;
      request(at);
      words_[blocks[at]] = selector_.select(reader, blocks[at]);
      std::atomic_ref(known_[blocks[at]]).store(1, std::memory_order_release);
    }
  }

 private:
  std::mutex mutex_;
  Selector selector_;
  io::Buffer<std::uint64_t> words_;
  io::Buffer<std::uint8_t> known_;
};

DocumentFilter::DocumentFilter(const Collection& collection, const Query& query)
    : collection_(collection),
      selection_(query.selects() ? std::make_unique<Verdicts>(collection, query) : nullptr) {}

DocumentFilter::DocumentFilter(DocumentFilter&&) noexcept = default;
DocumentFilter::~DocumentFilter() = default;

void DocumentFilter::check_fields(QueryReader& reader) const {
  if (selection_) selection_->check_fields(reader);
}

bool DocumentFilter::keeps(QueryReader& reader, std::uint64_t document) const {
  if (only_) return std::ranges::binary_search(*only_, document);
  if (keeps_all()) return true;
  return (selection_->of(reader, document / kBlockDocuments) >> document % kBlockDocuments & 1) !=
         0;
}

void DocumentFilter::sift(QueryReader& reader, std::vector<Hit>& hits) const {
  if (keeps_all()) return;
  if (!only_ && reader.wants_requests()) {
    std::vector<std::uint64_t> unknown;
    for (const Hit& hit : hits) {
      const std::uint64_t block = hit.place.document / kBlockDocuments;
      if (!selection_->knows(block)) unknown.push_back(block);
    }
    std::ranges::sort(unknown);
    unknown.erase(std::unique(unknown.begin(), unknown.end()), unknown.end());
    if (!unknown.empty()) selection_->evaluate(reader, unknown);
  }
  std::erase_if(hits, [&](const Hit& hit) { return !keeps(reader, hit.place.document); });
}

std::uint64_t DocumentFilter::next(QueryReader& reader, std::uint64_t first,
                                   std::uint64_t end) const {
  if (only_) {
    const auto found = std::ranges::lower_bound(*only_, first);
    return found == only_->end() ? end : std::min(*found, end);
  }
  if (keeps_all()) return first;
  for (; first < end; first += kBlockDocuments - first % kBlockDocuments) {
    const std::uint64_t rest =
        selection_->of(reader, first / kBlockDocuments) >> first % kBlockDocuments;
    if (rest != 0) return std::min(first + std::countr_zero(rest), end);
  }
  return end;
}

void DocumentFilter::for_each(QueryReader& reader, const Region& region,
                              const std::function<bool(const Hit& range)>& visit) const {
  const LiveShard& shard = collection_.shards()[region.shard];
  std::optional<DocumentSpan> last;
  const auto length_of = [&](std::uint64_t document) {
    if (region.first_document + 1 == region.end_document) {
      return std::min(region.seam, collection_.extent(reader, document).length) - region.offset;
    }
    // These are whole documents, and finding one by its position takes no search.
    const std::uint64_t number =
        collection_.map().first_link(document).stored - shard.first_document();
    last = last && last->number + 1 == number ? shard.documents().span_at(reader, last->end + 1)
                                              : shard.documents().span(reader, number);
    return last->end - last->begin;
  };
  for (std::uint64_t document = region.first_document;
       (document = next(reader, document, region.end_document)) < region.end_document; ++document) {
    reader.check_stop();
    if (!visit({{document, region.offset}, length_of(document)})) return;
  }
}

}  // namespace psidex::core
