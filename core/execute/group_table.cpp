#include "core/execute/group_table.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "io/checksum.hpp"

namespace psidex::core {
namespace {

constexpr std::size_t kGroupRunBlockBytes = std::size_t{32} << 10;
/// Beside its value and its counts, a row has a Row, up to four slots, and a key while it is
/// sorted.
constexpr std::size_t kBytesPerGroupRow = 48;

std::uint32_t group_hash(std::string_view value) {
  return static_cast<std::uint32_t>(io::checksum(io::as_bytes(value)));
}

void push_group(io::Spool& run, const Group& group) {
  run.push_text(group.value);
  run.push(group.count);
  run.write(io::bytes_of(group.counts));
}

/// The next group of a run.
struct GroupRunFront {
  /// Returns false at the run's end.
  bool advance() {
    if (run->empty()) return false;
    value = run->pop_text();
    count = run->pop<std::uint64_t>();
    run->read(io::writable_bytes_of(counts));
    return true;
  }
  [[nodiscard]] Group group() const { return {value, count, counts}; }

  io::Spool* run;
  std::vector<std::uint64_t> counts;
  std::string value = {};
  std::uint64_t count = 0;
};

}  // namespace

GroupTable::GroupTable(std::size_t patterns, std::size_t memory, io::Scratch& scratch,
                       const Stop& stop)
    : patterns_(patterns), memory_(memory), stop_(stop), pool_(scratch, kGroupRunBlockBytes) {}

bool GroupTable::precedes(const Group& left, const Group& right, Order order) {
  if (order == Order::kByCount && left.count != right.count) return left.count > right.count;
  return left.value < right.value;
}

std::uint32_t& GroupTable::slot_of(std::string_view value, std::uint32_t hash) {
  for (std::size_t at = hash;; ++at) {
    std::uint32_t& slot = slots_[at & (slots_.size() - 1)];
    if (slot == 0 || (rows_[slot - 1].hash == hash && value_of(rows_[slot - 1]) == value)) {
      return slot;
    }
  }
}

std::uint32_t GroupTable::row_of(std::string_view value) {
  return row_of(value, group_hash(value));
}

std::vector<std::uint32_t> GroupTable::rows_of(std::span<const std::string_view> values) {
  constexpr std::size_t kAtOnce = 32;
  std::vector<std::uint32_t> found(values.size());
  std::ranges::transform(values, found.begin(), group_hash);
  for (std::size_t first = 0; first < values.size(); first += kAtOnce) {
    const auto hashes = std::span(found).subspan(first, std::min(kAtOnce, values.size() - first));
    const std::size_t mask = slots_.size() - 1;
    for (const std::uint32_t hash : hashes) __builtin_prefetch(&slots_[hash & mask]);
    for (const std::uint32_t hash : hashes) {
      if (slots_[hash & mask] != 0) __builtin_prefetch(&rows_[slots_[hash & mask] - 1]);
    }
    for (const std::uint32_t hash : hashes) {
      if (slots_[hash & mask] == 0) continue;
      const std::size_t row = slots_[hash & mask] - 1;
      __builtin_prefetch(values_.data() + rows_[row].offset);
      __builtin_prefetch(counts_.data() + row * patterns_);
    }
    for (std::size_t at = first; at < first + hashes.size(); ++at) {
      found[at] = row_of(values[at], found[at]);
    }
  }
  return found;
}

std::uint32_t GroupTable::row_of(std::string_view value, std::uint32_t hash) {
  if (2 * rows_.size() >= slots_.size()) {
    slots_.assign(2 * slots_.size(), 0);
    for (std::uint32_t row = 0; row < rows_.size(); ++row) {
      slot_of(value_of(rows_[row]), rows_[row].hash) = row + 1;
    }
  }
  std::uint32_t& slot = slot_of(value, hash);
  if (slot == 0) {
    rows_.push_back({values_.size(), static_cast<std::uint32_t>(value.size()), hash});
    values_ += value;
    counts_.resize(counts_.size() + patterns_);
    bytes_ += kBytesPerGroupRow + value.size() + patterns_ * sizeof(std::uint64_t);
    slot = static_cast<std::uint32_t>(rows_.size());
  }
  return slot - 1;
}

void GroupTable::take_rows(Order order, const GroupSink& sink) {
  struct Key {
    std::uint64_t count;
    std::size_t row;
  };
  const auto group_of = [&](const Key& key) {
    return Group{value_of(rows_[key.row]), key.count,
                 std::span(counts_).subspan(key.row * patterns_, patterns_)};
  };
  std::vector<Key> keys;
  keys.reserve(rows_.size());
  for (std::size_t row = 0; row < rows_.size(); ++row) {
    const std::span<const std::uint64_t> counts = group_of({0, row}).counts;
    keys.push_back({std::accumulate(counts.begin(), counts.end(), std::uint64_t{0}), row});
  }
  std::ranges::sort(keys, [&](const Key& left, const Key& right) {
    return precedes(group_of(left), group_of(right), order);
  });
  for (const Key& key : keys) {
    stop_.check();
    if (!sink(group_of(key))) break;
  }
  bytes_ = 0;
  values_.clear();
  rows_.clear();
  counts_.clear();
  std::ranges::fill(slots_, 0);
}

void GroupTable::write_run(Order order) {
  io::Spool& run = runs_.emplace_back(pool_);
  take_rows(order, [&](const Group& group) {
    push_group(run, group);
    return true;
  });
  run.park();
}

void GroupTable::merge_first(std::size_t count, std::deque<io::Spool>& runs, Order order,
                             const GroupSink& sink) const {
  std::deque<GroupRunFront> fronts;
  std::vector<GroupRunFront*> heap;
  for (std::size_t run = 0; run < count; ++run) {
    fronts.push_back({&runs[run], std::vector<std::uint64_t>(patterns_)});
    if (fronts.back().advance()) heap.push_back(&fronts.back());
  }
  const auto is_later = [&](const GroupRunFront* left, const GroupRunFront* right) {
    return precedes(right->group(), left->group(), order);
  };
  std::ranges::make_heap(heap, is_later);
  while (!heap.empty() && sink(heap.front()->group())) {
    stop_.check();
    std::ranges::pop_heap(heap, is_later);
    if (heap.back()->advance()) {
      std::ranges::push_heap(heap, is_later);
    } else {
      heap.pop_back();
    }
  }
  runs.erase(runs.begin(), runs.begin() + static_cast<std::ptrdiff_t>(count));
}

void GroupTable::merge(std::deque<io::Spool>& runs, Order order, const GroupSink& sink) {
  const std::size_t front_bytes = 4 * kGroupRunBlockBytes + patterns_ * sizeof(std::uint64_t);
  const std::size_t fan_in = std::max<std::size_t>(memory_ / front_bytes, 2);
  while (runs.size() > fan_in) {
    io::Spool merged(pool_);
    merge_first(fan_in, runs, order, [&](const Group& group) {
      push_group(merged, group);
      return true;
    });
    merged.park();
    runs.push_back(std::move(merged));
  }
  merge_first(runs.size(), runs, order, sink);
}

void GroupTable::drain(const GroupSink& sink) {
  if (!runs_.empty()) {
    // Equal values now follow each other, so each row is complete when the next one starts.
    spill();
    std::deque<io::Spool> by_value = std::exchange(runs_, {});
    merge(by_value, Order::kByValue, [&](const Group& group) {
      if (is_full() && group.value != value_of(rows_.back())) write_run(Order::kByCount);
      const std::uint32_t row = row_of(group.value);
      for (std::size_t pattern = 0; pattern < patterns_; ++pattern) {
        add(row, pattern, group.counts[pattern]);
      }
      return true;
    });
  }
  if (runs_.empty()) return take_rows(Order::kByCount, sink);
  write_run(Order::kByCount);
  merge(runs_, Order::kByCount, sink);
}

}  // namespace psidex::core
