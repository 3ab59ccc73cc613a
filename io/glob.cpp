#include "io/glob.hpp"

#include <fnmatch.h>

namespace psidex::io {

bool glob_matches(std::string glob, const std::string& path, bool is_directory) {
  if (glob.ends_with('/')) {
    if (!is_directory) return false;
    glob.pop_back();
  }
  std::size_t start = glob.find('/') == std::string::npos ? path.rfind('/') + 1 : 0;
  do {
    if (::fnmatch(glob.c_str(), &path[start], 0) == 0) return true;
    start = path.find('/', start) + 1;
  } while (start > 0);
  return false;
}

}  // namespace psidex::io
