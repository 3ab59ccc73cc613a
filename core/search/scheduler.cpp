#include "core/search/scheduler.hpp"

#include <algorithm>

#include "core/base/cpu.hpp"
#include "io/radix_sort.hpp"

namespace psidex::core {
namespace {

using StepKind = SearchStep::Kind;

constexpr std::size_t kDepthFirstRoundSteps = 2048;
constexpr std::uint64_t kStepsBetweenStopChecks = 16;

// A sort key has, from the top, the shard, the part, the place in the part, and the step's number.
constexpr unsigned kStepNumberBits = std::countr_zero(Scheduler::kMaxRoundSteps);
constexpr unsigned kPlaceBits = 22;

/// Orders steps as their pages are ordered, without looking the pages up.
std::uint64_t page_order(const Shard& shard, const SearchStep& step) {
  const unsigned shift = std::max(shard.shape().position_bits(), kPlaceBits) - kPlaceBits;
  std::uint64_t place = step.interval.rows.begin >> (step.kind == StepKind::kTries ? 0 : shift);
  const auto part = std::max(step.kind, StepKind::kAnyByte);
  // The pages of Ψ are ordered by symbol first.
  if (step.kind < StepKind::kAnyByte && shard.steps_forward()) {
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
  } else if (!shard.steps_forward()) {
    shard.counter()->request_step(reader, rows.begin);
  }
}

}  // namespace

void Scheduler::run() {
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

void Scheduler::serve_round() {
  const std::size_t count =
      pending_.size() <= kMaxRoundSteps ? pending_.size() : kDepthFirstRoundSteps;
  round_.assign(pending_.end() - static_cast<std::ptrdiff_t>(count), pending_.end());
  pending_.resize(pending_.size() - count, {nullptr});
  const std::size_t most_pending = std::max(pending_.size() + count, kMaxRoundSteps);

  order_.resize(2 * count);
  std::uint64_t differing = 0;
  for (std::size_t i = 0; i < count; ++i) {
    order_[i] = page_order(round_[i].search->shard_, round_[i]) << kStepNumberBits | i;
    differing |= order_[i] ^ order_[0];
  }
  std::uint64_t* sorted = order_.data();
  if (count < 128) {
    std::sort(sorted, sorted + count);
  } else {
    sorted = io::radix_sort(sorted, sorted + count, count, 1, kStepNumberBits,
                            bit_length(differing >> kStepNumberBits));
  }
  const auto step_at = [&](std::size_t at) -> const SearchStep& {
    return round_[sorted[std::min(at, count - 1)] % kMaxRoundSteps];
  };

  // The steps before `ahead` have been requested, and `reading` lists those that started a read.
  std::size_t ahead = 0;
  std::vector<std::size_t> reading;
  std::size_t arrived = 0;
  for (std::size_t at = 0; at < count; ++at) {
    const SearchStep& step = step_at(at);
    if (pending_.size() > most_pending) {
      pending_.push_back(step);
      continue;
    }
    if (ahead < count && step.search->reader_.wants_requests()) {
      while (arrived < reading.size() && reading[arrived] < at) ++arrived;
      const std::size_t depth = step.search->reader_.depth();
      for (ahead = std::max(ahead, at); ahead < count && reading.size() < arrived + depth;
           ++ahead) {
        Search& search = *step_at(ahead).search;
        const std::uint64_t before = search.reader_.requests_started();
        if (!search.abandoned_) request_pages(search.shard_, search.reader_, step_at(ahead));
        if (search.reader_.requests_started() > before) reading.push_back(ahead);
      }
    }
    // In page order, the steps and their searches lie scattered in memory.
    prefetch_line(&step_at(at + 6));
    prefetch_line(&step_at(at + 6).tag);
    prefetch_line(step_at(at + 3).search);
    prefetch_line(step_at(at + 3).bytes.data() + step_at(at + 3).bytes.size() / 2);
    serve(step);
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
