#include "io/input/sorted_names.hpp"

#include <algorithm>
#include <cstring>

namespace psidex::io {
namespace {

constexpr std::size_t kNameRunsAtOnce = 64;

void push_run_name(Spool& run, std::string_view name) {
  run.push(static_cast<std::uint16_t>(name.size()));
  run.write(as_bytes(name));
}

bool pop_run_name(Spool& run, std::string& name) {
  if (run.empty()) return false;
  name.resize(run.pop<std::uint16_t>());
  run.read({reinterpret_cast<std::uint8_t*>(name.data()), name.size()});
  return true;
}

}  // namespace

void SortedNames::add(std::string_view name) {
  // Half is for the growth of the containers.
  if (held() > memory_ / 2) spill();
  starts_.push_back(static_cast<std::uint32_t>(arena_.size()));
  arena_.append(name).push_back('\0');
}

void SortedNames::sort_arena() {
  std::sort(starts_.begin(), starts_.end(), [&](std::uint32_t left, std::uint32_t right) {
    return std::strcmp(&arena_[left], &arena_[right]) < 0;
  });
}

void SortedNames::spill() {
  sort_arena();
  Spool& run = runs_.emplace_back(pool_);
  for (const std::uint32_t start : starts_) push_run_name(run, &arena_[start]);
  run.park();
  arena_.clear();
  starts_.clear();
}

void SortedNames::sort(std::size_t keep) {
  if (runs_.empty() && held() <= keep) {
    sort_arena();
  } else {
    spill();
  }
  arena_.shrink_to_fit();
  starts_.shrink_to_fit();
  while (runs_.size() > 1) merge(std::min(runs_.size(), kNameRunsAtOnce));
}

void SortedNames::merge(std::size_t count) {
  std::vector<std::string> heads(count);
  std::vector<std::size_t> heap;
  const auto later = [&](std::size_t left, std::size_t right) {
    return heads[left] > heads[right];
  };
  const auto advance = [&](std::size_t run) {
    if (!pop_run_name(runs_[run], heads[run])) return;
    heap.push_back(run);
    std::push_heap(heap.begin(), heap.end(), later);
  };
  for (std::size_t run = 0; run < count; ++run) advance(run);

  Spool merged(pool_);
  while (!heap.empty()) {
    std::pop_heap(heap.begin(), heap.end(), later);
    const std::size_t run = heap.back();
    heap.pop_back();
    push_run_name(merged, heads[run]);
    advance(run);
  }
  merged.park();
  for (; count > 0; --count) runs_.pop_front();
  runs_.push_back(std::move(merged));
}

bool SortedNames::next(std::string& name) {
  if (!runs_.empty()) return pop_run_name(runs_.front(), name);
  if (taken_ == starts_.size()) return false;
  name = &arena_[starts_[taken_++]];
  return true;
}

}  // namespace psidex::io
