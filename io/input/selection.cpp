#include "io/input/selection.hpp"

#include <algorithm>

namespace psidex::io {

bool Selection::includes(const std::string& path) {
  bool matched = used_.empty();
  for (std::size_t glob = 0; glob < used_.size(); ++glob) {
    if ((!matched || !used_[glob]) && include_[glob].matches(path, false)) {
      used_[glob] = matched = true;
    }
  }
  return matched;
}

bool Selection::excludes(const std::string& path, bool is_directory) const {
  return std::ranges::any_of(exclude_,
                             [&](const Glob& glob) { return glob.matches(path, is_directory); });
}

bool Selection::excludes_member(const std::string& path, std::size_t archive_bytes) const {
  if (options_.exclude.empty()) return false;
  for (std::size_t end = archive_bytes; (end = path.find('/', end + 1)) != std::string::npos;) {
    if (excludes(path.substr(0, end), true)) return true;
  }
  return excludes(path);
}

const std::string* Selection::ineffective_include() const {
  const auto unused = std::find(used_.begin(), used_.end(), false);
  return unused == used_.end() ? nullptr : &options_.include[unused - used_.begin()];
}

}  // namespace psidex::io
