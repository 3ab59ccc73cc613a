#include "io/input/sorted_names.hpp"

#include <algorithm>

namespace psidex::io {

void push_name(Spool& spool, std::string_view name) {
  spool.push(static_cast<std::uint8_t>(name.size()));
  spool.write(as_bytes(name));
}

bool pop_name(Spool& spool, std::string& name) {
  if (spool.empty()) return false;
  name.resize(spool.pop<std::uint8_t>());
  spool.read(writable_bytes_of(name));
  return true;
}

void SortedNames::add(std::string_view name) {
  if (held_ > memory_) spill();
  names_.emplace_back(name);
  // Twice, for the growth of the vector.
  held_ += 2 * sizeof(std::string) + name.size();
}

void SortedNames::spill() {
  for (const std::string& name : names_) push_name(spilled_, name);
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
  if (taken_ == names_.size()) return pop_name(spilled_, name);
  name = names_[taken_++];
  return true;
}

}  // namespace psidex::io
