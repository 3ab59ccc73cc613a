#include "io/input/sorted_names.hpp"

#include <algorithm>

namespace psidex::io {

void SortedNames::add(std::string_view name) {
  if (held_ > memory_) spill();
  names_.emplace_back(name);
  // Twice, for the growth of the vector.
  held_ += 2 * sizeof(std::string) + name.size();
}

void SortedNames::spill() {
  for (const std::string& name : names_) spilled_.push_text(name);
  names_ = std::vector<std::string>();
  held_ = 0;
}

void SortedNames::sort(std::size_t keep) {
  if (spilled_.empty()) {
    std::ranges::sort(names_);
    if (held_ > keep) spill();
  } else {
    spill();
    sort_outside_(spilled_, memory_);
  }
}

bool SortedNames::next(std::string& name) {
  if (taken_ == names_.size() && spilled_.empty()) return false;
  name = taken_ < names_.size() ? names_[taken_++] : spilled_.pop_text();
  return true;
}

}  // namespace psidex::io
