#include "core/search/scheduler.hpp"

#include <algorithm>
#include <map>

#include "core/base/cpu.hpp"
#include "io/page_store.hpp"
#include "io/radix_sort.hpp"

namespace psidex::core {
namespace {

using StepKind = SearchStep::Kind;

constexpr std::ptrdiff_t kDepthFirstRoundSteps = 2048;
constexpr std::size_t kStepsForRadixSort = 128;
/// Extending this many intervals together overlaps their misses of the processor's cache, which
/// makes a batch on cached pages about twice as fast.
constexpr std::size_t kStepsTogether = 64;
constexpr std::size_t kFewestStepsTogether = 4;
constexpr std::uint64_t kStepsBetweenStopChecks = 16;
constexpr std::size_t kMostSearchesThatGuess = 128;
/// A search in a bucket takes several requests, and each is worth the bytes of a few pages.
constexpr std::uint64_t kPagesWorthOneSearch = 8;
/// Locating more rows twice would cost more time than their shared rounds save.
constexpr std::uint64_t kMostRehearsedCells = 4096;

// A sort key has, from the top, the shard, the part, the place in the part, and the step's number.
constexpr unsigned kStepNumberBits = std::countr_zero(Scheduler::kMaxRoundSteps);
constexpr unsigned kPlaceBits = 22;

/// Orders steps as their pages are ordered, without looking the pages up.
std::uint64_t page_order(const Shard& shard, const SearchStep& step) {
  const unsigned shift = std::max(shard.shape().position_bits(), kPlaceBits) - kPlaceBits;
  std::uint64_t place = step.interval.rows.begin >> (step.kind == StepKind::kTries ? 0 : shift);
  const auto part = std::max(step.kind, StepKind::kAnyByte);
  // The pages of Ψ are ordered by symbol first.
  if (step.kind < StepKind::kAnyByte && shard.count_kind() == CountKind::kPsi) {
    place = std::uint64_t{step.bytes.back()} << (kPlaceBits - 8) | place >> 8;
  }
  return (shard.files().first << 3 | static_cast<unsigned>(part)) << kPlaceBits | place;
}

void request_pages(const Shard& shard, io::PageReader& reader, const SearchStep& step) {
  const RowRange rows = step.interval.rows;
  if (step.kind == StepKind::kCells) {
    shard.locator()->request(reader, rows);
  } else if (step.kind == StepKind::kText) {
    shard.text()->request(reader, rows.begin);
  } else if (step.kind == StepKind::kTries) {
    shard.tries()->request(reader, rows.begin);
    shard.tries()->request(reader, rows.end - 1);
  } else if (shard.counter() == nullptr || step.interval.length == 0) {
    return;  // A binary search cannot know its pages beforehand, and the root needs none.
  } else if (step.kind != StepKind::kAnyByte) {
    shard.counter()->request_extend(reader, rows, symbol_of(step.bytes.back()));
  } else if (shard.count_kind() != CountKind::kPsi) {
    shard.counter()->request_step(reader, rows.begin);
  }
}

/// Reads what serving a step reads, or requests it where that is all that it takes. A request for a
/// missing page is much cheaper than a read, which throws.
void rehearse_step(const Shard& shard, Rehearsal& rehearsal, const SearchStep& step) {
  QueryReader& reader = rehearsal.reader();
  const RowRange rows = step.interval.rows;
  if (step.kind == StepKind::kOneOf) {
    // The bytes may need different pages, and one that the shard lacks needs none.
    for (const std::uint8_t& byte : step.bytes) {
      const SearchStep one{step.search, step.interval, {&byte, 1}};
      rehearsal.attempt([&] { rehearse_step(shard, rehearsal, one); });
    }
    return;
  }
  const bool has_pages = rehearsal.attempt([&] {
    request_pages(shard, reader, step);
    if (step.kind == StepKind::kCells && rows.size() > 1) {
      shard.locator()->request(reader, {rows.end - 1, rows.end});
    }
  });
  if (!has_pages) return;
  if (step.kind == StepKind::kCells) {
    const RowRange first{rows.begin, std::min(rows.end, rows.begin + kMostRehearsedCells)};
    shard.locator()->locate(reader, first, [](std::span<const Position>) { return true; });
  } else if (step.kind > StepKind::kAnyByte ||
             (shard.counter() != nullptr && step.interval.length > 0)) {
    return;
  } else if (step.kind == StepKind::kAnyByte) {
    std::vector<Extension> unused;
    extend_all(shard, reader, step.interval, unused);
  } else {
    static_cast<void>(extend(shard, reader, step.interval, step.bytes));
  }
}

/// Brings the data pages of some parts into the block cache.
void load_whole(QueryReader& reader, std::span<const io::PartFile* const> parts) {
  std::vector<std::pair<const io::PartFile*, std::uint64_t>> pages;
  for (const io::PartFile* part : parts) {
    for (std::uint64_t page = 0; page < part->data_pages(); ++page) pages.emplace_back(part, page);
  }
  ReadAhead ahead(reader, pages.size(), [&](Rehearsal& rehearsal, std::size_t at) {
    rehearsal.reader().request(*pages[at].first, pages[at].second);
  });
  for (std::size_t at = 0; at < pages.size(); ++at) {
    ahead.reach(at);
    static_cast<void>(reader.get(*pages[at].first, pages[at].second));
  }
}

}  // namespace

void Scheduler::run() {
  if (!pending_.empty() && pending_.back().search->reader_.is_remote()) run_remotely();
  while (!pending_.empty()) {
    ++rounds_;
    if (pending_.size() > 1) {
      serve_round();
    } else {
      const SearchStep only = pending_.back();
      pending_.pop_back();
      serve(only);
    }
  }
  last_page_owner_ = {};
}

void Scheduler::run_remotely() {
  QueryReader& reader = pending_.front().search->reader_;
  affords_guesses_ = pending_.size() <= kMostSearchesThatGuess;
  // Searches with readers of their own must read as if they ran alone.
  if (affords_guesses_ || &reader != &pending_.back().search->reader_) return serve_remotely();

  // Half of the cache is left to the query's other threads, which take the shards in this order
  // too.
  const std::uint64_t most_pages = reader.store().cache().capacity() / 2;
  std::map<std::pair<std::uint64_t, const Shard*>, std::vector<SearchStep>> crowded;
  for (const SearchStep& step : std::exchange(pending_, {})) {
    crowded[{step.search->shard_.files().first, &step.search->shard_}].push_back(step);
  }
  const auto count_part = [](const auto& each) { return &each.first.second->part(Role::kCount); };
  std::erase_if(crowded, [&](const auto& each) {
    const std::uint64_t pages = count_part(each)->data_pages();
    const std::vector<SearchStep>& steps = each.second;
    if (pages > 0 && pages <= std::min(most_pages, steps.size() * kPagesWorthOneSearch))
      return false;
    pending_.insert(pending_.end(), steps.begin(), steps.end());
    return true;
  });
  serve_remotely();

  has_count_pages_ = true;
  for (auto next = crowded.begin(); next != crowded.end();) {
    std::vector<const io::PartFile*> parts;
    for (std::uint64_t pages = 0;
         next != crowded.end() && (pages += count_part(*next)->data_pages()) <= most_pages;
         ++next) {
      parts.push_back(count_part(*next));
      pending_.insert(pending_.end(), next->second.begin(), next->second.end());
    }
    load_whole(reader, parts);
    serve_remotely();
  }
  has_count_pages_ = false;
}

void Scheduler::serve_remotely() {
  if (pending_.empty()) return;
  Rehearsal rehearsal(pending_.front().search->reader_);
  rehearsal_ = &rehearsal;
  while (!pending_.empty() || !waiting_.empty()) {
    ++rounds_;
    pending_.empty() ? resume_waiting() : serve_round();
  }
  rehearsal_ = nullptr;
}

void Scheduler::try_to_serve(const WaitingStep& next) {
  const Search& search = *next.step.search;
  if (search.abandoned_) return;
  Rehearsal& rehearsal = *rehearsal_;
  const auto rehearse = [&] {
    const bool has_page =
        rehearsal.attempt([&] { rehearse_step(search.shard_, rehearsal, next.step); });
    search.rehearse(next.step, rehearsal, !has_page);
  };
  if (next.waits == Rehearsal::kMostWaits || rehearsal.attempt(rehearse)) return serve(next.step);
  waiting_.push_back({next.step, next.waits + 1});
}

void Scheduler::resume_waiting() {
  rehearsal_->wait();
  for (const WaitingStep& next : std::exchange(waiting_, {})) {
    if (pending_.size() > 2 * kMaxRoundSteps || rehearsal_->is_full()) {
      pending_.push_back(next.step);
    } else {
      try_to_serve(next);
    }
  }
}

void Scheduler::serve_round() {
  round_.clear();
  if (pending_.size() <= kMaxRoundSteps) {
    round_.swap(pending_);
  } else {
    round_.assign(pending_.end() - kDepthFirstRoundSteps, pending_.end());
    pending_.erase(pending_.end() - kDepthFirstRoundSteps, pending_.end());
  }
  const std::size_t most_pending = std::max(pending_.size() + round_.size(), kMaxRoundSteps);
  const std::span<const std::uint64_t> order = sort_round();
  requested_ = 0;
  reading_.clear();
  for (std::size_t at = 0; at < order.size();) {
    const SearchStep& step = step_of(order[at]);
    if (pending_.size() > most_pending) {
      pending_.push_back(step);
      ++at;
    } else if (rehearsal_ != nullptr) {
      try_to_serve({step, 0});
      ++at;
      while (rehearsal_->is_full() || waiting_.size() >= kMaxRoundSteps) resume_waiting();
    } else if (step.search->reader_.wants_requests()) {
      request_ahead(order, at++);
      serve(step);
    } else {
      const std::size_t count = std::min(order.size() - at, kStepsTogether);
      serve_together(order.subspan(std::exchange(at, at + count), count));
    }
  }
}

std::span<const std::uint64_t> Scheduler::sort_round() {
  const std::size_t count = round_.size();
  order_.resize(2 * count);
  std::uint64_t* const keys = order_.data();
  std::uint64_t differing = 0;
  for (std::size_t i = 0; i < count; ++i) {
    keys[i] = page_order(round_[i].search->shard_, round_[i]) << kStepNumberBits | i;
    differing |= keys[i] ^ keys[0];
  }
  if (count >= kStepsForRadixSort) {
    const unsigned bits = bit_length(differing >> kStepNumberBits);
    return {io::radix_sort(keys, keys + count, count, 1, kStepNumberBits, bits), count};
  }
  std::sort(keys, keys + count);
  return {keys, count};
}

void Scheduler::request_ahead(std::span<const std::uint64_t> order, std::size_t at) {
  while (!reading_.empty() && reading_.front() < at) reading_.erase(reading_.begin());
  const std::size_t depth = step_of(order[at]).search->reader_.depth();
  for (requested_ = std::max(requested_, at); requested_ < order.size() && reading_.size() < depth;
       ++requested_) {
    const SearchStep& step = step_of(order[requested_]);
    QueryReader& reader = step.search->reader_;
    const std::uint64_t before = reader.requests_started();
    if (!step.search->abandoned_) request_pages(step.search->shard_, reader, step);
    if (reader.requests_started() > before) reading_.push_back(requested_);
  }
}

void Scheduler::serve_together(std::span<const std::uint64_t> order) {
  // In page order, the steps and their searches lie scattered in memory.
  for (const std::uint64_t key : order) prefetch_line(&step_of(key));
  for (const std::uint64_t key : order) {
    prefetch_line(step_of(key).search);
    prefetch_line(step_of(key).bytes.data() + step_of(key).bytes.size() / 2);
  }
  std::array<const SearchStep*, kStepsTogether> steps;
  std::array<PendingExtension, kStepsTogether> extensions;
  std::size_t count = 0;
  const CountKind kind = step_of(order.front()).search->shard_.count_kind();
  for (const std::uint64_t key : order) {
    const SearchStep& step = step_of(key);
    Search& search = *step.search;
    if (step.kind != StepKind::kString || step.interval.length == 0 || search.abandoned_ ||
        order.size() < kFewestStepsTogether || kind == CountKind::kNone ||
        search.shard_.count_kind() != kind) {
      serve(step);
      continue;
    }
    search.reader_.note_step(rounds_);
    steps[count] = &step;
    extensions[count++] = {search.shard_.counter(), &search.reader_, symbol_of(step.bytes.back()),
                           step.interval.rows};
  }
  if (count == 0) return;
  steps[0]->search->reader_.check_stop();
  extensions[0].counter->extend_together({extensions.data(), count});
  for (std::size_t i = 0; i < count; ++i) {
    const Extension only{extensions[i].symbol, extensions[i].rows};
    if (steps[i]->search->abandoned_) continue;
    steps[i]->search->resume(*steps[i], {&only, only.rows.empty() ? 0U : 1U},
                             steps[i]->interval.length + 1);
  }
}

void Scheduler::serve(const SearchStep& step) {
  Search& search = *step.search;
  if (search.abandoned_) return;
  const Shard& shard = search.shard_;
  QueryReader& reader = search.reader_;
  const bool is_slow = step.kind > StepKind::kAnyByte || shard.counter() == nullptr;
  if (is_slow || reader.steps() % kStepsBetweenStopChecks == 0) reader.check_stop();
  reader.note_step(rounds_);
  if (step.kind > StepKind::kAnyByte) return search.resume(step, {}, step.interval.length);

  if (last_page_owner_.first != &shard || last_page_owner_.second != &reader) {
    last_page_ = {};
    last_page_owner_ = {&shard, &reader};
  }
  if (step.kind == StepKind::kString) {
    const auto [rows, length] = extend(shard, reader, step.interval, step.bytes, &last_page_);
    const Extension only{symbol_of(step.bytes.back()), rows};
    return search.resume(step, {&only, rows.empty() ? 0U : 1U}, length);
  }
  if (step.kind == StepKind::kAnyByte) {
    extend_all(shard, reader, step.interval, extensions_, &last_page_);
  } else {
    extensions_.clear();
    std::uint64_t total = 0;
    for (const std::uint8_t& byte : step.bytes) {
      const RowRange rows = extend(shard, reader, step.interval, {&byte, 1}, &last_page_).rows;
      if (!rows.empty()) extensions_.push_back({symbol_of(byte), rows});
      total += rows.size();
    }
    require_no_more_rows(shard, total, step.interval.rows.size());
  }
  search.resume(step, extensions_, step.interval.length + 1);
}

}  // namespace psidex::core
