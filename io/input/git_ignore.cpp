#include "io/input/git_ignore.hpp"

#include <fnmatch.h>

#include <algorithm>
#include <span>

#include "io/utf8.hpp"

namespace psidex::io {
namespace {

/// A rule's memory, over the bytes of its line, when lines are short.
constexpr std::uint64_t kRuleBytesPerByte = 12;

/// Drops a line's trailing spaces, but for one that a backslash quotes.
std::string_view without_trailing_spaces(std::string_view line) {
  std::size_t end = 0;
  for (std::size_t at = 0; at < line.size(); ++at) {
    if (line[at] == ' ') continue;
    if (line[at] == '\\') ++at;
    end = at + 1;
  }
  return line.substr(0, end);
}

/// An empty glob stands for any number of names. Only the last one met is ever retried, so no
/// pattern takes more than quadratic time.
bool globs_match(std::span<const std::string> globs, std::span<const std::string> names) {
  std::size_t glob = 0;
  std::size_t retry_glob = 0;
  std::size_t retry_name = 0;
  for (std::size_t name = 0; name < names.size();) {
    if (glob < globs.size() && globs[glob].empty()) {
      retry_glob = ++glob;
      retry_name = name;
    } else if (glob < globs.size() && ::fnmatch(globs[glob].c_str(), names[name].c_str(), 0) == 0) {
      ++glob;
      ++name;
    } else if (retry_glob > 0) {
      glob = retry_glob;
      name = ++retry_name;
    } else {
      return false;
    }
  }
  return glob == globs.size();
}

}  // namespace

void GitIgnore::start(const Path& root) {
  folders_.clear();
  std::error_code error;
  const Path real = std::filesystem::canonical(root, error);
  Path top = real;
  while (top.has_relative_path() && !GitRepository::is_top(top)) top = top.parent_path();
  if (!GitRepository::is_top(top)) return push({root});
  push({top});
  for (const Path& name : real.lexically_relative(top)) {
    if (name != ".") enter(name);
  }
  // What the user names is taken.
  folders_.back().ignored = false;
}

void GitIgnore::enter(const std::string& name) {
  const Folder& parent = folders_.back();
  Folder folder{parent.path / name};
  if (!GitRepository::is_top(folder.path)) {
    folder.names = parent.names;
    folder.names.push_back(name);
    folder.repository = parent.repository;
    folder.ignored = parent.ignored || matches_rules(folder.names, true);
  }
  push(std::move(folder));
}

void GitIgnore::push(Folder folder) {
  if (!folder.repository) {
    folder.repository = std::make_shared<GitRepository>(folder.path);
    for (const Path& file : folder.repository->rule_files()) read_rules(file, folder);
  }
  const Path own = folder.path / ".gitignore";
  // Git follows no link to a .gitignore.
  if (std::error_code error; !folder.ignored && !std::filesystem::is_symlink(own, error))
    read_rules(own, folder);
  folders_.push_back(std::move(folder));
}

void GitIgnore::read_rules(const Path& file, Folder& folder) const {
  const std::uint64_t left = memory_left() - std::min(memory_left(), folder.rule_bytes);
  const std::string content = read_git_file(file, left / kRuleBytesPerByte);
  folder.rule_bytes += kRuleBytesPerByte * content.size();
  std::string_view rest = content;
  if (rest.starts_with(kUtf8Mark)) rest.remove_prefix(kUtf8Mark.size());
  while (!rest.empty()) {
    std::string_view line = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(line.size() + 1, rest.size()));
    if (line.ends_with('\r')) line.remove_suffix(1);
    line = without_trailing_spaces(line);
    if (line.starts_with('#')) continue;

    Rule rule{.negated = line.starts_with('!'), .directories_only = line.ends_with('/')};
    if (rule.negated) line.remove_prefix(1);
    if (rule.directories_only) line.remove_suffix(1);
    // Without a slash, a rule holds at any depth.
    if (line.find('/') == std::string_view::npos) rule.globs.emplace_back();
    if (line.starts_with('/')) line.remove_prefix(1);
    if (line.empty() || line.starts_with('/') || line.ends_with('/') ||
        line.find("//") != std::string_view::npos)
      continue;
    while (!line.empty()) {
      const std::string_view glob = line.substr(0, line.find('/'));
      line.remove_prefix(std::min(glob.size() + 1, line.size()));
      const bool any_depth =
          glob.size() > 1 && glob.find_first_not_of('*') == std::string_view::npos;
      rule.globs.emplace_back(any_depth ? "" : glob);
      if (any_depth && line.empty()) rule.globs.emplace_back("*");
    }
    folder.rules.push_back(std::move(rule));
  }
}

bool GitIgnore::matches_rules(const std::vector<std::string>& names, bool is_directory) const {
  for (auto folder = folders_.rbegin(); folder != folders_.rend(); ++folder) {
    const std::span below = std::span(names).subspan(folder->names.size());
    for (auto rule = folder->rules.rbegin(); rule != folder->rules.rend(); ++rule) {
      // Most rules fail on the last name, which is quick to try.
      if ((is_directory || !rule->directories_only) &&
          globs_match(std::span(rule->globs).last(1), below.last(1)) &&
          globs_match(rule->globs, below)) {
        return !rule->negated;
      }
    }
    if (folder->names.empty()) break;
  }
  return false;
}

bool GitIgnore::leaves_out(const std::string& name, bool is_directory) {
  if (name == ".git") return true;
  const Folder& folder = folders_.back();
  std::vector<std::string> names = folder.names;
  names.push_back(name);
  if (!folder.ignored && !matches_rules(names, is_directory)) return false;
  std::string path;
  for (const std::string& each : names) path.append(path.empty() ? "" : "/").append(each);
  return !folder.repository->tracks(path, memory_left());
}

std::uint64_t GitIgnore::memory_left() const {
  std::uint64_t held = 0;
  for (const Folder& folder : folders_) {
    held += folder.rule_bytes + (folder.names.empty() ? folder.repository->held() : 0);
  }
  return memory_ - std::min(memory_, held);
}

}  // namespace psidex::io
