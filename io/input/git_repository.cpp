#include "io/input/git_repository.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <climits>
#include <cstdlib>

#include "io/checksum.hpp"
#include "io/input/file_source.hpp"

namespace psidex::io {
namespace {

constexpr std::uint64_t kMaxGitSettingsBytes = std::uint64_t{1} << 20;

[[noreturn]] void refuse_git_memory(const std::string& file) {
  throw UsageError(
      fmt::format("{} is too large for --gitignore within the memory cap; raise --memory, or give "
                  "`git ls-files -z` to --files-from",
                  file));
}

bool is_file(const Path& path) {
  std::error_code error;
  return std::filesystem::is_regular_file(path, error);
}

Path from_environment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// The path that a file of one line holds after `prefix`, taken from the file's directory.
Path path_in(const Path& file, std::string_view prefix) {
  const std::string content = read_git_file(file, kMaxGitSettingsBytes);
  std::string_view rest = content;
  const std::string_view line = take_line(rest);
  return file.parent_path() / (line.starts_with(prefix) ? line.substr(prefix.size()) : "");
}

/// The last value of `wanted`, such as "core.excludesfile", in the files of settings.
std::optional<std::string> git_setting(const std::vector<Path>& files, std::string_view wanted) {
  const auto word_of = [](std::string_view text) {
    std::string word;
    for (const char letter : text) {
      if (letter != ' ' && letter != '\t') word += static_cast<char>(letter | 0x20);
    }
    return word;
  };
  std::optional<std::string> value;
  for (const Path& file : files) {
    const std::string content = read_git_file(file, kMaxGitSettingsBytes);
    std::string section;
    for (std::string_view rest = content, line; !(line = take_line(rest)).empty();) {
      if (const std::size_t end = line.find(']');
          line.starts_with('[') && end != std::string_view::npos) {
        section = word_of(line.substr(1, end - 1));
        line.remove_prefix(end + 1);
      }
      const std::size_t equals = line.find('=');
      if (equals == std::string_view::npos ||
          section + '.' + word_of(line.substr(0, equals)) != wanted)
        continue;
      line.remove_prefix(equals + 1);
      line = take_line(line);
      if (line.starts_with('"')) {
        value = line.substr(1, line.find('"', 1) - 1);
      } else {
        line = line.substr(0, line.find_first_of("#;"));
        value = take_line(line);
      }
    }
  }
  return value;
}

}  // namespace

std::string read_git_file(const Path& file, std::uint64_t max_bytes) {
  std::string content;
  if (!is_file(file)) return content;
  for (ByteStream stream(open_source(file, nullptr), file); !stream.peek().empty();) {
    content += stream.peek();
    stream.skip(stream.peek().size());
    if (content.size() > max_bytes) refuse_git_memory(file);
  }
  return content;
}

void read_git_index(ByteStream& index, std::size_t object_id_bytes, std::uint64_t max_paths,
                    std::vector<std::uint64_t>& hashes) {
  const auto require = [&](bool condition) {
    if (!condition) index.fail("this is no list of tracked files that psidex can read");
  };
  const auto take = [&](std::size_t count) {
    const std::string_view bytes = index.peek(count).substr(0, count);
    require(bytes.size() == count);
    index.skip(count);
    return bytes;
  };
  const auto number = [&](std::size_t bytes) {
    std::uint64_t value = 0;
    for (const char byte : take(bytes)) value = value << 8 | static_cast<std::uint8_t>(byte);
    return value;
  };
  require(take(4) == "DIRC");
  const std::uint64_t version = number(4);
  require(version >= 2 && version <= 4);
  std::string last;
  for (std::uint64_t left = number(4); left > 0; --left) {
    const std::uint64_t start = index.position();
    take(40 + object_id_bytes);              // What stat gave, and the content's hash.
    if ((number(2) & 0x4000) != 0) take(2);  // The flags may go on.
    std::string path;
    if (version == 4) {
      // The path is the last one less some bytes, and then more. Their number has its highest seven
      // bits first, and each further byte adds one.
      std::uint64_t byte = number(1);
      std::uint64_t dropped = byte & 0x7f;
      while (byte >= 0x80 && dropped <= last.size()) {
        byte = number(1);
        dropped = (dropped + 1) << 7 | (byte & 0x7f);
      }
      require(dropped <= last.size());
      path = last.substr(0, last.size() - dropped);
    }
    const std::size_t length = index.peek(PATH_MAX).find('\0');
    require(length < PATH_MAX && path.size() + length < PATH_MAX);
    path += take(length + 1).substr(0, length);
    if (version < 4) take((start - index.position()) % 8);

    const auto shared =
        static_cast<std::size_t>(std::ranges::mismatch(path, last).in1 - path.begin());
    for (std::size_t end = shared; end <= path.size(); ++end) {
      if (end == path.size() || path[end] == '/')
        hashes.push_back(checksum(as_bytes(path).first(end)));
    }
    if (hashes.size() > max_paths) refuse_git_memory(index.name());
    last = std::move(path);
  }
}

bool GitRepository::is_top(const Path& directory) {
  return is_file(directory / ".git") || is_file(directory / ".git/HEAD");
}

GitRepository::GitRepository(const Path& top) : directory_(top / ".git") {
  // A submodule or a further work tree points to its directory, and that to a shared one.
  if (is_file(directory_)) directory_ = path_in(directory_, "gitdir: ");
  const Path common = path_in(directory_ / "commondir", "");
  const Path home = from_environment("HOME");
  Path user = from_environment("XDG_CONFIG_HOME");
  if (user.empty()) user = home / ".config";

  if (git_setting({common / "config"}, "extensions.objectformat") == "sha256")
    object_id_bytes_ = 32;
  const std::optional<std::string> excludes =
      git_setting({"/etc/gitconfig", user / "git/config", home / ".gitconfig", common / "config"},
                  "core.excludesfile");
  rule_files_ = {!excludes                     ? user / "git/ignore"
                 : excludes->starts_with("~/") ? home / excludes->substr(2)
                                               : top / *excludes,
                 common / "info/exclude"};
}

bool GitRepository::tracks(std::string_view path, std::uint64_t memory) {
  if (!tracked_) {
    tracked_.emplace();
    std::error_code error;
    for (const auto& entry : std::filesystem::directory_iterator(directory_, error)) {
      const std::string name = entry.path().filename();
      if (name != "index" && !name.starts_with("sharedindex.")) continue;
      ByteStream index(open_source(entry.path(), nullptr), entry.path());
      // Twice 8 bytes, for the growth of the vector.
      read_git_index(index, object_id_bytes_, memory / 16, *tracked_);
    }
    std::ranges::sort(*tracked_);
  }
  return std::ranges::binary_search(*tracked_, checksum(as_bytes(path)));
}

}  // namespace psidex::io
