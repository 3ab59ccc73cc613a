#include "core/analysis/repeats/window_table.hpp"

#include <algorithm>
#include <cstring>

namespace psidex::core {
namespace {

constexpr std::uint64_t kSlotsPerWindow = 2;
/// Runs may be shorter than expected.
constexpr double kRunAllowance = 1.25;
/// Offsets in the table's text have 32 bits.
constexpr std::uint64_t kMaxTableText = std::uint64_t{1} << 31;
constexpr std::uint64_t kMaxTableWindows = std::uint64_t{1} << 30;

}  // namespace

double WindowTable::bytes_per_window(const RunShape& shape) {
  return kSlotsPerWindow * sizeof(std::uint64_t) +
         kRunAllowance * (shape.expansion() + sizeof(StoredRun) / shape.mean_windows());
}

WindowTable::WindowTable(const RunShape& shape, std::uint64_t capacity)
    : shape_(shape),
      hasher_(shape.length, 0xD6E8FEB86659FD93),
      capacity_(std::max(std::min(capacity, kMaxTableWindows), shape.max_windows)),
      slots_(kSlotsPerWindow * capacity_),
      hashes_(shape.max_windows) {
  const double allowed = kRunAllowance * static_cast<double>(capacity_);
  text_ = io::Buffer<char>(
      std::min(static_cast<std::uint64_t>(allowed * shape.expansion()), kMaxTableText) +
      shape.max_bytes());
  runs_ = io::Buffer<StoredRun>(static_cast<std::size_t>(allowed / shape.mean_windows()) + 1);
  slots_.use_huge_pages();
}

void WindowTable::reset(std::uint64_t windows) {
  std::fill_n(slots_.data(), inserted_ > 0 ? slot_count_ : 0, 0);
  // A sparser table is quicker, as long as it stays in the processor's cache.
  slot_count_ = kSlotsPerWindow * std::min(capacity_, windows + windows / 2);
  inserted_ = text_bytes_ = run_count_ = 0;
  is_full_ = false;
}

void WindowTable::add(std::uint64_t key, std::string_view run, const OnRepeat& on_repeat,
                      const OnOverflow& on_overflow) {
  const std::size_t length = shape_.length;
  const std::size_t windows = run.size() - length + 1;
  std::uint64_t* const slots = slots_.data();
  std::uint64_t* const hashes = hashes_.data();
  const std::uint64_t slot_count = slot_count_;
  const auto home = [=](std::uint64_t hash) { return (hash >> 32) * slot_count >> 32; };
  hasher_.for_each(run, [=](std::size_t window, std::uint64_t hash) {
    hashes[window] = hash;
    __builtin_prefetch(slots + home(hash));
  });

  is_full_ = is_full_ || inserted_ + windows > capacity_ || run_count_ == runs_.size() ||
             text_bytes_ + run.size() > text_.size();
  const bool inserts = !is_full_;
  const auto offset = static_cast<std::uint32_t>(text_bytes_);
  if (inserts) {
    run.copy(&text_[offset], run.size());
    runs_[run_count_++] = {key, offset, static_cast<std::uint32_t>(offset + windows)};
  }
  // The windows from here up to the current one are not in the table.
  std::size_t new_from = 0;
  std::size_t new_windows = 0;
  const auto end_new_windows = [&](std::size_t end) {
    new_windows += end - new_from;
    if (inserts || end == new_from) return;
    on_overflow(key + new_from, run.substr(new_from, end - new_from + length - 1));
  };

  for (std::size_t window = 0; window < windows;) {
    const std::uint64_t tag = hashes[window] >> 8 << 32;
    std::uint64_t slot = home(hashes[window]);
    const auto offset_in = [&] { return static_cast<std::uint32_t>(slots[slot]) - 1; };
    while (slots[slot] != 0 && ((slots[slot] ^ tag) >> 32 != 0 ||
                                std::memcmp(&text_[offset_in()], &run[window], length) != 0)) {
      if (++slot == slot_count) slot = 0;
    }
    if (slots[slot] == 0) {
      if (inserts) slots[slot] = tag | (offset + window + 1);
      ++window;
      continue;
    }
    // The next windows are equal too, for as long as their last bytes are.
    const std::uint32_t source = offset_in();
    const StoredRun& stored =
        std::ranges::upper_bound(runs_.span().first(run_count_), source, {}, &StoredRun::begin)[-1];
    const std::size_t most = std::min<std::size_t>(windows - window, stored.end - source);
    std::size_t count = 1;
    while (count < most && text_[source + count + length - 1] == run[window + count + length - 1]) {
      ++count;
    }
    end_new_windows(window);
    on_repeat(key + window, stored.key + source - stored.begin, count);
    new_from = window += count;
  }
  end_new_windows(windows);

  if (!inserts) return;
  inserted_ += new_windows;
  if (new_windows > 0) {
    text_bytes_ += run.size();
  } else {
    --run_count_;  // No slot points to the run.
  }
}

}  // namespace psidex::core
