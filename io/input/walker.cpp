#include "io/input/walker.hpp"

#include <dirent.h>
#include <fnmatch.h>

#include <algorithm>
#include <cerrno>

#include "io/input/file_source.hpp"

namespace psidex::io {
namespace {

/// Small, since every directory above the current one may hold a block.
constexpr std::size_t kListingBlockBytes = std::size_t{2} << 10;
constexpr std::uint64_t kMaxListingBytes = std::uint64_t{16} << 20;

FileStatus identity_of(const struct stat& info) {
  return {.device = info.st_dev, .inode = info.st_ino};
}

bool lists_file(const std::vector<FileStatus>& files, const FileStatus& wanted) {
  return std::ranges::any_of(files, [&](const FileStatus& file) { return file.same_file(wanted); });
}

/// A glob without a slash is for the last part of a path. One with a slash is for the whole path or
/// any tail of its parts, and one that ends in a slash is for directories only.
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

}  // namespace

Walker::Walker(const InputOptions& options, const InputContext& context, InputSummary& summary,
               Visitor visitor)
    : options_(options),
      context_(context),
      summary_(summary),
      visitor_(std::move(visitor)),
      pool_(context.scratch, kListingBlockBytes) {
  for (const Path& directory : context.forbidden) {
    struct stat info {};
    if (::stat(directory.c_str(), &info) == 0) forbidden_.push_back(identity_of(info));
  }
}

void Walker::walk(const std::string& path) {
  context_.scratch.check_cancelled();
  path_ = path;
  while (path_.size() > 2 && path_.ends_with("//")) path_.pop_back();
  visit_named();
}

void Walker::visit_named() {
  struct stat info {};
  if (::lstat(path_.c_str(), &info) != 0) return report("read", errno);
  const bool is_link = S_ISLNK(info.st_mode);
  if (is_link && ::stat(path_.c_str(), &info) != 0) return report("follow the link", errno);

  if (!S_ISDIR(info.st_mode) && !S_ISREG(info.st_mode)) {
    visitor_.found({path_, InputKind::kPipe});
  } else if (is_link || S_ISDIR(info.st_mode) ? is_forbidden(path_) : has_forbidden_parent()) {
    ++summary_.index_skipped;
  } else if (S_ISDIR(info.st_mode)) {
    visit_directory(info);
  } else {
    visit_file(info);
  }
}

void Walker::visit_entry() {
  context_.scratch.check_cancelled();
  if (matches(options_.exclude, false)) {
    ++summary_.excluded;
    return;
  }
  struct stat info {};
  if (::lstat(path_.c_str(), &info) != 0) return report("read", errno);
  const bool is_link = S_ISLNK(info.st_mode);
  if (is_link && (!options_.follow_links || ::stat(path_.c_str(), &info) != 0)) {
    if (options_.follow_links && errno != ELOOP) return report("follow the link", errno);
    ++summary_.links_skipped;
  } else if (lists_file(forbidden_, identity_of(info)) || (is_link && is_forbidden(path_))) {
    ++summary_.index_skipped;
  } else if (S_ISREG(info.st_mode)) {
    visit_file(info);
  } else if (!S_ISDIR(info.st_mode)) {
    ++summary_.special_skipped;
  } else if (matches(options_.exclude, true)) {
    ++summary_.excluded;
  } else if (lists_file(ancestors_, identity_of(info))) {
    ++summary_.links_skipped;
  } else {
    visit_directory(info);
  }
}

void Walker::visit_file(const struct stat& info) {
  if (matches(options_.exclude, false) ||
      (!options_.include.empty() && !matches(options_.include, false))) {
    ++summary_.excluded;
  } else {
    visitor_.found({path_, InputKind::kFile, static_cast<std::uint64_t>(info.st_size)});
  }
}

void Walker::visit_directory(const struct stat& info) {
  // One share is for sorting, and one for the listings that wait while their subtrees are walked.
  const std::size_t share = std::min(context_.memory / 8, kMaxListingBytes);
  SortedNames names(pool_, share);
  if (!list(names)) return;
  names.sort(std::max(share - std::min(share, held_), kListingBlockBytes));

  ancestors_.push_back(identity_of(info));
  held_ += names.held();
  if (!path_.ends_with('/')) path_ += '/';
  const std::size_t stem = path_.size();
  for (std::string name; names.next(name);) {
    path_.resize(stem);
    path_ += name;
    visit_entry();
  }
  held_ -= names.held();
  ancestors_.pop_back();
}

bool Walker::list(SortedNames& names) {
  struct Close {
    void operator()(DIR* directory) const { ::closedir(directory); }
  };
  // FileSystem::list() would hold all the names at once.
  const std::unique_ptr<DIR, Close> directory(::opendir(path_.c_str()));
  while (directory) {
    errno = 0;
    const dirent* entry = ::readdir(directory.get());
    if (entry == nullptr && errno == 0) return true;
    if (entry == nullptr) break;
    const std::string_view name = entry->d_name;
    if (name != "." && name != "..") names.add(name);
  }
  report("list", errno);
  return false;
}

void Walker::report(std::string_view action, int code) {
  try {
    throw_unreadable(action, path_, code);
  } catch (const BadInput& error) {
    visitor_.unreadable(error);
  }
}

bool Walker::matches(const std::vector<std::string>& globs, bool is_directory) const {
  return std::ranges::any_of(
      globs, [&](const std::string& glob) { return glob_matches(glob, path_, is_directory); });
}

bool Walker::is_forbidden(const Path& path) const {
  if (forbidden_.empty()) return false;
  std::error_code error;
  for (Path real = std::filesystem::canonical(path, error); real.has_relative_path();
       real = real.parent_path()) {
    struct stat info {};
    if (::stat(real.c_str(), &info) == 0 && lists_file(forbidden_, identity_of(info))) return true;
  }
  return false;
}

bool Walker::has_forbidden_parent() {
  std::string parent = path_.substr(0, path_.rfind('/') + 1) + '.';
  if (parent != parent_) {
    parent_ = std::move(parent);
    parent_forbidden_ = is_forbidden(parent_);
  }
  return parent_forbidden_;
}

}  // namespace psidex::io
