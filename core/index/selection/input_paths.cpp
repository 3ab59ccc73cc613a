#include "core/index/selection/input_paths.hpp"

#include <algorithm>
#include <filesystem>
#include <system_error>

#include "io/file_system.hpp"
#include "psidex/error.hpp"

namespace psidex::core {
namespace {

/// Deeper directories share the last level, which bounds the memory that a long name takes.
constexpr std::size_t kMaxPathLevels = 64;

std::string without_last_slashes(std::string path) {
  path.erase(path.find_last_not_of('/') + 1);
  return path;
}

std::string normal_name(std::string_view name) {
  const bool is_normal = name.find("./") == std::string_view::npos && !name.ends_with('.') &&
                         name.find("//") == std::string_view::npos;
  return without_last_slashes(is_normal ? std::string(name)
                                        : io::Path(name).lexically_normal().string());
}

}  // namespace

io::Path input_path(const io::Path& name, const BasePath* base_path, const io::Path& index) {
  if (base_path != nullptr) return base_path->locate(name);
  std::error_code unknown;
  const auto exists_in = [&](const io::Path& directory) {
    return std::filesystem::exists(directory / name, unknown);
  };
  const io::Path current = std::filesystem::current_path(unknown);
  if (!exists_in(current)) {
    for (io::Path above = std::filesystem::weakly_canonical(index, unknown);
         above.has_relative_path();) {
      above = above.parent_path();
      if (exists_in(above)) return BasePath{above}.locate(name);
    }
  }
  return BasePath{current}.locate(name);
}

InputPaths::InputPaths(std::span<const std::string> paths, bool as_named, io::Path index)
    : as_named_(as_named), index_(std::move(index)) {
  for (const std::string& path : paths) {
    if (path.empty()) throw UsageError("--in takes a file or a directory, not an empty path");
    if (as_named || !path.starts_with('/')) paths_.insert(normal_name(path));
    if (as_named) continue;
    const std::string whole = without_last_slashes(std::filesystem::absolute(path));
    paths_.insert(resolve(whole).real);
    // After a link, ".." leads elsewhere than it seems to.
    if ((whole + '/').find("/../") == std::string::npos) paths_.insert(resolve(whole).written);
    // The last part may be a link that was indexed under its own name.
    if (const std::size_t slash = whole.rfind('/'); slash != std::string::npos) {
      paths_.insert(resolve(std::string_view(whole).substr(0, slash)).real + whole.substr(slash));
    }
  }
  for (const std::string& path : paths_) leaves_.insert(path.substr(path.rfind('/') + 1));
  covers_directory_ = covers(resolve({}).real);
}

bool InputPaths::covers(std::string_view path) const {
  for (std::size_t end = path.size(); end != std::string_view::npos; end = path.rfind('/')) {
    path = path.substr(0, end);
    if (paths_.contains(path)) return true;
  }
  return false;
}

const InputPaths::Level& InputPaths::resolve(std::string_view directory) {
  const auto shared = static_cast<std::size_t>(std::ranges::mismatch(directory, directory_).in1 -
                                               directory.begin());
  const auto is_prefix = [&](std::size_t end) {
    return end == 0 || (end <= shared && (end == directory.size() || directory[end] == '/'));
  };
  while (!is_prefix(levels_.back().end)) levels_.pop_back();
  directory_ = directory;
  while (levels_.back().end < directory.size()) {
    if (levels_.size() < kMaxPathLevels) levels_.push_back(Level(levels_.back()));
    Level& level = levels_.back();
    const std::size_t slash = level.end;
    level.end = std::min(directory.find('/', slash + 1), directory.size());
    const std::string_view part = directory.substr(slash, level.end - slash);
    if (part == "/" || part == "/.") continue;
    for (std::string* path : {&level.written, &level.real}) {
      if (part != "/..") {
        *path += part;
      } else if (!path->empty()) {
        path->erase(path->rfind('/'));
      }
    }
    if (part == "/.." || !level.exists) continue;
    std::error_code unknown;
    const auto status = std::filesystem::symlink_status(level.real, unknown);
    level.exists = std::filesystem::exists(status);
    if (!std::filesystem::is_symlink(status)) continue;
    const io::Path target = std::filesystem::canonical(level.real, unknown);
    if (!unknown) level.real = without_last_slashes(target);
  }
  return levels_.back();
}

bool InputPaths::holds(std::string_view file, const BasePath* base_path) {
  if (as_named_) {
    return covers(normal_name(file)) || (paths_.contains(".") && !file.starts_with('/'));
  }
  if (base_path == nullptr || !base_path->moves.empty()) {
    path_ = input_path(file, base_path, index_);
  } else if (file.starts_with('/') || base_path->directory.empty()) {
    path_ = file;
  } else {
    path_.assign(base_path->directory).append("/").append(file);
  }
  // No directory is recorded for a pipe's or a program's text.
  if (!path_.starts_with('/')) return covers(normal_name(path_));
  const std::string_view directory = std::string_view(path_).substr(0, path_.rfind('/'));
  const std::string_view leaf = std::string_view(path_).substr(directory.size());
  if (directory != directory_) {
    const Level& level = resolve(directory);
    covers_directory_ = covers(level.written) || covers(level.real);
  }
  if (covers_directory_ || !leaves_.contains(leaf.substr(1))) return covers_directory_;
  return paths_.contains(levels_.back().written + std::string(leaf)) ||
         paths_.contains(levels_.back().real + std::string(leaf));
}

}  // namespace psidex::core
