#include "core/ripgrep/directory_entry.hpp"

#include <dirent.h>
#include <fcntl.h>

#include <algorithm>
#include <cerrno>
#include <memory>

#include "io/checksum.hpp"
#include "io/descriptor.hpp"
#include "io/stamp.hpp"
#include "io/text.hpp"
#include "io/utf8.hpp"

namespace psidex::core {
namespace {

constexpr std::size_t kMaxIgnoreFileBytes = std::size_t{1} << 20;

std::string_view last_part_of(std::string_view path) { return path.substr(path.rfind('/') + 1); }

/// Errs on the side of false, since it does not look up the process's groups.
bool is_surely_readable(const struct stat& info) {
  static const uid_t user = ::geteuid();
  const mode_t needed = info.st_uid == user ? S_IRUSR : S_IRGRP | S_IROTH;
  return user == 0 || (info.st_mode & needed) == needed;
}

/// Whether every release of ripgrep accepts this line of an ignore file.
bool is_plain_ignore_rule(std::string_view line) {
  if (line.starts_with('#')) return true;
  line = line.substr(0, line.find_last_not_of(" \t\r/") + 1);
  for (std::size_t at = 0; (at = line.find_first_of("\\[{}", at)) != line.npos; ++at) {
    if (line[at] == '\\' && ++at < line.size()) continue;
    if (at == line.size() || line[at] != '[') return false;
    const std::size_t end = line.find(']', at + 3);
    if (end == line.npos) return false;
    for (; at < end; ++at) {
      if ((line[at] & 0x80) != 0 || (line[at] == '-' && line[at - 1] > line[at + 1])) return false;
    }
  }
  return true;
}

/// ripgrep reports a malformed rule only if it enters the directory of the ignore file.
bool may_be_malformed_ignore_file(int directory, const char* path) {
  const std::string_view name = last_part_of(path);
  if (name != ".gitignore" && name != ".ignore" && name != ".rgignore") return false;
  const io::Descriptor file(::openat(directory, path, O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  std::string text;
  return !io::read_up_to(file.get(), text, kMaxIgnoreFileBytes) ||
         text.size() >= kMaxIgnoreFileBytes || !io::is_utf8(text) ||
         !std::ranges::all_of(io::split(text, '\n'), is_plain_ignore_rule);
}

}  // namespace

std::uint64_t file_key(std::string_view path, std::uint64_t stamp) {
  return io::checksum(io::as_bytes(last_part_of(path)), stamp) | 1;
}

DirectoryEntry examine_entry(int directory, const char* path) {
  using enum DirectoryEntry::Kind;
  struct stat info {};
  if (::fstatat(directory, path, &info, AT_SYMLINK_NOFOLLOW) != 0) {
    return {errno == ENOENT ? kOther : kFile};
  }
  if (!S_ISREG(info.st_mode)) {
    return {S_ISDIR(info.st_mode) ? kDirectory : S_ISLNK(info.st_mode) ? kLink : kOther};
  }
  const bool is_silent = is_surely_readable(info) && !may_be_malformed_ignore_file(directory, path);
  return {kFile, info.st_nlink > 1, is_silent ? file_key(path, io::Stamp::of(info).value) : 0,
          static_cast<std::uint64_t>(info.st_size)};
}

bool list_entries(const std::string& path, bool with_files,
                  const std::function<void(std::string_view, const DirectoryEntry&)>& visit) {
  const auto close = [](DIR* open) { ::closedir(open); };
  const std::unique_ptr<DIR, decltype(close)> directory(::opendir(path.c_str()), close);
  while (directory) {
    errno = 0;
    const dirent* const entry = ::readdir(directory.get());
    if (entry == nullptr) return errno == 0;
    const std::string_view name = entry->d_name;
    if (name == "." || name == "..") continue;
    if (entry->d_type == DT_DIR) {
      visit(name, {DirectoryEntry::Kind::kDirectory});
    } else if (with_files || entry->d_type == DT_UNKNOWN) {
      visit(name, examine_entry(::dirfd(directory.get()), entry->d_name));
    }
  }
  return false;
}

}  // namespace psidex::core
