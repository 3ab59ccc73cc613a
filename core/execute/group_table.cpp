#include "core/execute/group_table.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "core/base/bits.hpp"
#include "io/checksum.hpp"
#include "io/radix_sort.hpp"

namespace psidex::core {
namespace {

constexpr std::size_t kGroupRunBlockBytes = std::size_t{128} << 10;
/// Beside its value and its cells, a row has a Row, up to four slots, and two GroupKeys while it is
/// sorted.
constexpr std::size_t kBytesPerGroupRow = 64;

/// A sort key, and the number of its row.
using GroupKey = std::array<std::uint64_t, 2>;

/// Sorts stably. `spare` is at least as long as `keys`.
void sort_group_keys(std::span<GroupKey> keys, std::span<GroupKey> spare) {
  std::uint64_t varying = 0;
  for (const GroupKey& key : keys) varying |= key[0] ^ keys[0][0];
  if (varying == 0) return;
  const unsigned first_bit = std::countr_zero(varying);
  if (io::radix_sort(keys[0].data(), spare[0].data(), keys.size(), 2, first_bit,
                     std::bit_width(varying) - first_bit) != keys[0].data()) {
    std::ranges::copy(spare.first(keys.size()), keys.begin());
  }
}

constexpr std::size_t kGroupKeyBytes = 7;

/// Orders texts by their first kGroupKeyBytes. The lowest byte is the length, or 8 for more.
std::uint64_t prefix_key(std::string_view text) {
  if (text.size() > kGroupKeyBytes) {
    return (__builtin_bswap64(load<std::uint64_t>(io::as_bytes(text).data())) >> 8 << 8) + 8;
  }
  std::uint64_t key = text.size();
  for (std::size_t at = 0; at < text.size(); ++at) {
    key |= std::uint64_t{static_cast<std::uint8_t>(text[at])} << 8 * (kGroupKeyBytes - at);
  }
  return key;
}

/// Sorts by value, where no two are equal: by the first few bytes, and then each range of ties by
/// the next few. value_at(key) is called for ascending places of `keys`, as far as that can be.
template <class ValueAt>
void sort_by_value(std::span<GroupKey> keys, std::span<GroupKey> spare, const ValueAt& value_at) {
  constexpr std::size_t kFewKeys = 64;
  std::vector<std::pair<std::span<GroupKey>, std::size_t>> unsorted = {{keys, 0}};
  std::array<std::pair<std::string_view, std::uint64_t>, kFewKeys> few;
  while (!unsorted.empty()) {
    const auto [range, depth] = unsorted.back();
    unsorted.pop_back();
    if (range.size() < kFewKeys) {
      const auto end = std::ranges::transform(range, few.begin(), [&, from = depth](GroupKey& key) {
                         return std::pair(value_at(key).substr(from), key[1]);
                       }).out;
      std::sort(few.begin(), end, [](auto& left, auto& right) { return left.first < right.first; });
      for (std::size_t at = 0; at < range.size(); ++at) range[at][1] = few[at].second;
      continue;
    }
    for (GroupKey& key : range) key[0] = prefix_key(value_at(key).substr(depth));
    sort_group_keys(range, spare);
    for (std::size_t end = range.size(), first = end; end > 0; end = first) {
      while (first > 0 && range[first - 1][0] == range[end - 1][0]) --first;
      if (end - first > 1) {
        unsorted.emplace_back(range.subspan(first, end - first), depth + kGroupKeyBytes);
      }
    }
  }
}

std::uint32_t group_hash(std::string_view value) {
  return static_cast<std::uint32_t>(io::checksum(io::as_bytes(value)));
}

/// One group with all its counts. The object is reused, at a cost only for the counts above 0.
struct GroupSum {
  explicit GroupSum(std::size_t all_patterns) : counts(all_patterns) {}

  void start(std::string_view next_value) {
    value = next_value;
    total = 0;
    for (const std::uint32_t pattern : patterns) counts[pattern] = 0;
    patterns.clear();
  }

  void add(std::uint32_t pattern, std::uint64_t count) {
    if (count > 0 && counts[pattern] == 0) patterns.push_back(pattern);
    counts[pattern] += count;
    total += count;
  }

  std::string_view value;
  std::uint64_t total = 0;
  std::vector<std::uint64_t> counts;
  /// Those whose counts are above 0.
  std::vector<std::uint32_t> patterns;
};

/// In a run, a group is its value, its total, and then patterns with counts that make up the total.
bool push_group(io::Spool& run, const GroupSum& group) {
  run.push(static_cast<std::uint32_t>(group.value.size()));
  run.write(io::as_bytes(group.value));
  run.push(group.total);
  for (const std::uint32_t pattern : group.patterns) {
    run.push(pattern);
    run.push(group.counts[pattern]);
  }
  return true;
}

/// The next group of a run, whose counts are not read yet.
struct GroupRunFront {
  /// Returns false at the run's end.
  bool advance() {
    if (run->empty()) return false;
    value.resize(run->pop<std::uint32_t>());
    run->read(io::writable_bytes_of(value));
    total = run->pop<std::uint64_t>();
    return true;
  }

  /// Call this once after each advance().
  void add_counts_to(GroupSum& sum) const {
    for (const std::uint64_t end = sum.total + total; sum.total < end;) {
      const auto pattern = run->pop<std::uint32_t>();
      sum.add(pattern, run->pop<std::uint64_t>());
    }
  }

  io::Spool* run;
  std::string value = {};
  std::uint64_t total = 0;
};

}  // namespace

GroupTable::GroupTable(std::size_t patterns, std::size_t memory, io::Scratch& scratch,
                       const Stop& stop)
    : patterns_(patterns), memory_(memory), stop_(stop), pool_(scratch, kGroupRunBlockBytes) {}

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
      __builtin_prefetch(&cells_[row]);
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
    cells_.emplace_back();
    bytes_ += kBytesPerGroupRow + value.size() + sizeof(Cell);
    slot = static_cast<std::uint32_t>(rows_.size());
  }
  return slot - 1;
}

void GroupTable::start_cell(Cell& newest, std::size_t pattern) {
  if (newest.count > 0) {
    older_cells_.push_back(newest);
    bytes_ += sizeof(Cell);
    newest = {.older = static_cast<std::uint32_t>(older_cells_.size())};
  }
  newest.pattern = static_cast<std::uint32_t>(pattern);
}

void GroupTable::for_each_cell(std::size_t row, const auto& visit) const {
  for (const Cell* cell = &cells_[row];; cell = &older_cells_[cell->older - 1]) {
    visit(*cell);
    if (cell->older == 0) return;
  }
}

void GroupTable::take_rows(Order order, const auto& sink) {
  std::vector<GroupKey> keys(rows_.size());
  std::vector<GroupKey> spare(rows_.size());
  for (std::size_t row = 0; row < rows_.size(); ++row) keys[row][1] = row;
  // GCC drops the calls of a function that only prefetches, so this one also has a result.
  const auto value_at = [&](const GroupKey& key) {
    if (constexpr std::ptrdiff_t kAhead = 16; &keys.back() - &key >= 2 * kAhead) {
      __builtin_prefetch(&rows_[(&key)[2 * kAhead][1]]);
      const std::size_t row = (&key)[kAhead][1];
      __builtin_prefetch(values_.data() + rows_[row].offset);
      __builtin_prefetch(values_.data() + rows_[row].offset + rows_[row].length);
      __builtin_prefetch(&cells_[row]);
    }
    return value_of(rows_[key[1]]);
  };
  GroupSum sum(patterns_);
  const auto group_of = [&](const GroupKey& key) -> const GroupSum& {
    sum.start(value_at(key));
    for_each_cell(key[1], [&](const Cell& cell) { sum.add(cell.pattern, cell.count); });
    return sum;
  };
  sort_by_value(keys, spare, value_at);
  if (order == Order::kByCount) {
    for (GroupKey& key : keys) key[0] = ~group_of(key).total;
    sort_group_keys(keys, spare);
  }
  for (const GroupKey& key : keys) {
    stop_.check();
    if (!sink(group_of(key))) break;
  }
  bytes_ = 0;
  values_.clear();
  rows_.clear();
  cells_.clear();
  older_cells_.clear();
  std::ranges::fill(slots_, 0);
}

void GroupTable::write_run(Order order) {
  io::Spool& run = runs_.emplace_back(pool_);
  take_rows(order, [&](const GroupSum& group) { return push_group(run, group); });
  run.park();
}

void GroupTable::merge_first(std::size_t count, std::deque<io::Spool>& runs, Order order,
                             const auto& sink) const {
  std::deque<GroupRunFront> fronts;
  std::vector<GroupRunFront*> heap;
  for (std::size_t run = 0; run < count; ++run) {
    fronts.push_back({&runs[run]});
    if (fronts.back().advance()) heap.push_back(&fronts.back());
  }
  const auto precedes = [&](const GroupRunFront* left, const GroupRunFront* right) {
    if (order == Order::kByCount && left->total != right->total) return left->total > right->total;
    return left->value < right->value;
  };
  // A sorted array is a heap. Its first run often stays first, which then takes two comparisons.
  std::ranges::sort(heap, precedes);
  const auto advance_first = [&] {
    if (!heap[0]->advance()) {
      heap[0] = heap.back();
      heap.pop_back();
    }
    for (std::size_t at = 0, child = 1; child < heap.size(); at = child, child = 2 * at + 1) {
      if (child + 1 < heap.size() && precedes(heap[child + 1], heap[child])) ++child;
      if (!precedes(heap[child], heap[at])) break;
      std::swap(heap[at], heap[child]);
    }
  };
  GroupSum sum(patterns_);
  for (std::string value; !heap.empty();) {
    stop_.check();
    value.swap(heap[0]->value);
    sum.start(value);
    do {
      heap[0]->add_counts_to(sum);
      advance_first();
    } while (!heap.empty() && heap[0]->value == value);
    if (!sink(sum)) break;
  }
  runs.erase(runs.begin(), runs.begin() + static_cast<std::ptrdiff_t>(count));
}

void GroupTable::merge(std::deque<io::Spool>& runs, Order order, const auto& sink) {
  const std::size_t fan_in = std::max<std::size_t>(memory_ / (2 * kGroupRunBlockBytes), 2);
  while (runs.size() > fan_in) {
    io::Spool merged(pool_);
    merge_first(fan_in, runs, order,
                [&](const GroupSum& group) { return push_group(merged, group); });
    merged.park();
    runs.push_back(std::move(merged));
  }
  merge_first(runs.size(), runs, order, sink);
}

void GroupTable::drain(const GroupSink& sink) {
  const auto report = [&](const GroupSum& sum) { return sink({sum.value, sum.total, sum.counts}); };
  if (runs_.empty()) return take_rows(Order::kByCount, report);
  spill();
  std::deque<io::Spool> by_value = std::exchange(runs_, {});
  // Where values abound, most have one hit. Those come in their final order already.
  io::Spool singles(pool_);
  merge(by_value, Order::kByValue, [&](const GroupSum& group) {
    if (group.total == 1) return push_group(singles, group);
    if (is_full()) write_run(Order::kByCount);
    const std::uint32_t row = row_of(group.value);
    for (const std::uint32_t pattern : group.patterns) add(row, pattern, group.counts[pattern]);
    return true;
  });
  write_run(Order::kByCount);
  runs_.push_back(std::move(singles));
  merge(runs_, Order::kByCount, report);
}

}  // namespace psidex::core
