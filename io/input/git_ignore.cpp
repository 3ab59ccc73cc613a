#include "io/input/git_ignore.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <span>

#include "io/checksum.hpp"
#include "io/input/file_source.hpp"
#include "io/input/git_command.hpp"
#include "io/machine.hpp"
#include "io/text.hpp"
#include "io/utf8.hpp"

namespace psidex::io {
namespace {

/// About the memory of parsed rules for each byte of their file.
constexpr std::uint64_t kRuleBytesPerByte = 16;
/// git holds a descriptor and a buffer for each level of directories, and leaves files out when it
/// has no more. So it lists untracked files only to this depth, and the rules decide below.
constexpr std::size_t kMaxGitDepth = 48;

bool is_regular(const std::string& path) {
  struct stat info {};
  return ::stat(path.c_str(), &info) == 0 && S_ISREG(info.st_mode);
}

bool is_repository(const std::string& directory) {
  return is_regular(directory + "/.git") || is_regular(directory + "/.git/HEAD");
}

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

/// Matches path components, where an empty optional matches any number of them. Only the last such
/// wildcard is retried, so the time is at most quadratic.
bool globs_match(std::span<const std::optional<Glob>> globs, std::span<const std::string> names) {
  std::size_t glob = 0;
  std::size_t retry_glob = 0;
  std::size_t retry_name = 0;
  const auto matches = [](const std::optional<Glob>& each, const std::string& name) {
    return each && each->matches(name, false);
  };
  for (std::size_t name = 0; name < names.size();) {
    if (glob < globs.size() && !globs[glob]) {
      retry_glob = ++glob;
      retry_name = name;
    } else if (glob < globs.size() && matches(globs[glob], names[name])) {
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
  names_.clear();
  path_.clear();
  std::error_code error;
  const Path real = std::filesystem::canonical(root, error);
  Path top = real;
  while (top.has_relative_path() && !is_repository(top)) top = top.parent_path();
  if (!is_repository(top)) return push(root, true);
  push(top, true);
  for (const Path& name : real.lexically_relative(top)) {
    if (name != ".") push(name, false);
  }
  ask_git(top);
  // A root that the user names is taken even if it is ignored. git lists only its tracked files.
  if (std::exchange(folders_.back().ignored, false)) folders_.back().is_listed = false;
}

void GitIgnore::enter(const std::string& name) {
  const bool is_top = is_repository(path_ + name);
  struct stat info {};
  const bool is_link = ::lstat((path_ + name).c_str(), &info) == 0 && S_ISLNK(info.st_mode);
  push(name, is_top);
  if (is_link) folders_.back().is_listed = false;
  if (std::error_code error; is_top) ask_git(std::filesystem::canonical(path_, error));
}

void GitIgnore::leave() {
  folders_.pop_back();
  names_.pop_back();
  path_.resize(folders_.empty() ? 0 : folders_.back().path_bytes);
}

void GitIgnore::push(const std::string& name, bool is_top) {
  Folder folder{path_.size() + name.size() + 1, is_top, folders_.size()};
  if (!folders_.empty()) folder.held = folders_.back().held;
  if (!is_top) {
    folder.lister = folders_.back().lister;
    folder.depth = folders_.back().depth + 1;
    folder.is_listed = folders_.back().is_listed && folder.depth < kMaxGitDepth;
    folder.ignored = folders_.back().ignored || matches_rules(name, true);
  }
  folders_.push_back(std::move(folder));
  names_.push_back(name);
  path_ += name + '/';
  if (is_top) read_repository_rules();
  // git follows no link to a .gitignore.
  const std::string own = path_ + ".gitignore";
  struct stat info {};
  if (!folders_.back().ignored && ::lstat(own.c_str(), &info) == 0 && S_ISREG(info.st_mode)) {
    read_rules(own);
  }
}

void GitIgnore::ask_git(const Path& top) {
  Folder& folder = folders_.back();
  folder.lister = folders_.size() - 1;
  std::string last;
  const auto add = [&](std::string_view path) {
    // The parents that a path shares with the one before it have their hashes already.
    for (auto end = static_cast<std::size_t>(std::ranges::mismatch(path, last).in1 - path.begin());
         end <= path.size(); ++end) {
      if (end < path.size() && path[end] != '/') continue;
      hold(2 * sizeof(std::uint64_t), path_);  // Twice, for the growth of the vector.
      folder.listed.push_back(checksum(as_bytes(path.substr(0, end))));
    }
    last = path;
  };
  std::string too_deep = "--exclude=/*/";
  for (std::size_t depth = 0; depth < kMaxGitDepth; ++depth) too_deep += "*/";
  if (run_git(top, path_,
              {"ls-files", "-z", "--cached", "--others", "--exclude-standard", too_deep}, scratch_,
              add) == 0) {
    folder.is_listed = folder.depth < kMaxGitDepth;
  } else {
    tally_.add(Diagnostic::kWithoutGit, path_);
  }
  std::ranges::sort(folder.listed);
}

/// Reads core.excludesFile and then .git/info/exclude, which overrides it.
void GitIgnore::read_repository_rules() {
  const Path home = environment_value("HOME");
  Path settings = environment_value("XDG_CONFIG_HOME");
  if (settings.empty()) settings = home / ".config";
  Path excludes = settings / "git/ignore";
  std::error_code error;
  const Path top = std::filesystem::canonical(path_, error);
  const int code = run_git(top, top, {"config", "-z", "--path", "--get", "core.excludesFile"},
                           scratch_, [&](std::string_view value) { excludes = top / value; });
  // ask_git() warns about a repository.
  if (code < 0 && !is_repository(top) &&
      (is_regular(home / ".gitconfig") || is_regular(settings / "git/config"))) {
    tally_.add(Diagnostic::kWithoutGit, path_);
  }
  for (const Path& file : {excludes, top / ".git/info/exclude"}) {
    if (is_regular(file)) read_rules(file);
  }
}

void GitIgnore::read_rules(const std::string& file) {
  std::string content;
  ByteStream(open_source(file, nullptr), file).consume_all([&](std::string_view chunk) {
    hold(kRuleBytesPerByte * chunk.size(), file);
    content += chunk;
  });
  std::string_view rest = content;
  if (rest.starts_with(kUtf8Mark)) rest.remove_prefix(kUtf8Mark.size());
  for (std::string_view line : split(rest, '\n')) {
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
    for (const std::string_view glob : split(line, '/')) {
      const bool any_depth =
          glob.size() > 1 && glob.find_first_not_of('*') == std::string_view::npos;
      rule.globs.push_back(any_depth ? std::nullopt : std::optional(Glob(glob)));
    }
    // A last `**` needs a name to match.
    if (!rule.globs.back()) rule.globs.emplace_back(Glob("*"));
    folders_.back().rules.push_back(std::move(rule));
  }
}

bool GitIgnore::matches_rules(const std::string& name, bool is_directory) {
  names_.push_back(name);
  const Rule* match = nullptr;
  for (std::size_t depth = folders_.size(); match == nullptr && depth-- > 0;) {
    const std::span below = std::span(names_).subspan(depth + 1);
    const std::vector<Rule>& rules = folders_[depth].rules;
    for (auto rule = rules.rbegin(); match == nullptr && rule != rules.rend(); ++rule) {
      // Most rules fail on the last name, which is quick to try.
      if ((is_directory || !rule->directories_only) &&
          globs_match(std::span(rule->globs).last(1), below.last(1)) &&
          globs_match(rule->globs, below)) {
        match = &*rule;
      }
    }
    if (folders_[depth].is_top) break;
  }
  names_.pop_back();
  return match != nullptr && !match->negated;
}

bool GitIgnore::leaves_out(const std::string& name, mode_t mode) {
  if (name == ".git") return true;
  const Folder& folder = folders_.back();
  const Folder& lister = folders_[folder.lister];
  const std::string path = path_.substr(lister.path_bytes) + name;
  if (std::ranges::binary_search(lister.listed, checksum(as_bytes(path)))) return false;
  // git is silent about special files and about a directory that it cannot read, which the walk
  // must still report.
  if (folder.is_listed && (S_ISREG(mode) || S_ISLNK(mode))) return true;
  return folder.ignored || matches_rules(name, S_ISDIR(mode)) ||
         (folder.is_listed && is_repository(path_ + name));
}

void GitIgnore::hold(std::uint64_t bytes, const std::string& cause) {
  if ((folders_.back().held += bytes) <= memory_) return;
  throw UsageError(
      fmt::format("{} is too large for --gitignore within the memory cap; raise --memory, or give "
                  "`git ls-files -z` to --files-from",
                  cause));
}

}  // namespace psidex::io
