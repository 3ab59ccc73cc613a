#include "core/ripgrep/narrowing.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>

#include <algorithm>

#include "core/ripgrep/candidates.hpp"
#include "core/ripgrep/expression.hpp"
#include "core/ripgrep/forecast.hpp"
#include "core/ripgrep/walk.hpp"
#include "core/ripgrep/watcher_socket.hpp"

namespace psidex::core {
namespace {

using std::chrono::milliseconds;

/// Each page is mostly read once, and reusing memory is quicker than touching more of it.
constexpr std::uint64_t kNarrowingCacheBytes = std::uint64_t{2} << 20;
constexpr milliseconds kPatienceWithWatcher(50);
constexpr milliseconds kBudgetForUnicodeClass(20);
/// About what the steps that follow the forecast take for the rarest pattern.
constexpr double kLeastNarrowingMicroseconds = 3000;
/// A whitelist always pays if it keeps at most this much more than it leaves out.
constexpr Workload kNegligibleWork{64, 0};

/// The directories among the paths. ripgrep searches any other path whatever the ignore files say.
std::vector<std::string> searched_directories(const RipgrepSearch& search) {
  struct stat info {};
  if (search.paths.empty()) {
    if (::fstat(STDIN_FILENO, &info) == 0 && S_ISCHR(info.st_mode)) return {"."};
    throw NotNarrowed("ripgrep reads standard input");
  }
  const std::string current = std::filesystem::current_path();
  std::vector<std::string> directories;
  for (const std::string& path : search.paths) {
    // ripgrep 15 cuts the current directory off a path before it applies an --ignore-file. Here
    // that would cut into the part that the whitelist names.
    if (path.starts_with('/') && current.starts_with(path.ends_with('/') ? path : path + '/')) {
      throw NotNarrowed(path + " is an absolute path above the current directory");
    }
    if (path != "-" && ::stat(path.c_str(), &info) == 0 && S_ISDIR(info.st_mode)) {
      directories.push_back(path);
    }
  }
  if (directories.empty()) throw NotNarrowed("no directory is searched");
  return directories;
}

/// An index decides what a search misses, so a stranger's in a place such as /tmp is passed over.
io::Path nearest_index(const std::string& start) {
  struct stat searched {};
  struct stat info {};
  std::error_code unknown;
  ::stat(start.c_str(), &searched);
  for (io::Path directory = std::filesystem::canonical(start, unknown); !unknown;
       directory = directory.parent_path()) {
    io::Path index = directory / ".psidex";
    if (::stat(index.c_str(), &info) == 0 && S_ISDIR(info.st_mode) &&
        (info.st_uid == ::geteuid() || info.st_uid == searched.st_uid || info.st_uid == 0)) {
      return index;
    }
    if (!directory.has_relative_path()) break;
  }
  return {};
}

/// One search with an index. Every step may throw an Error, which leaves the search whole.
class Narrowing {
 public:
  Narrowing(const std::string& ripgrep, const RipgrepSearch& search,
            std::span<const std::string> directories, const io::Path& index)
      : ripgrep_(ripgrep),
        search_(search),
        directories_(directories),
        index_(index),
        is_watched_(has_watcher(index)),
        collection_(std::make_shared<Collection>(io::system_files(), index,
                                                 OpenOptions{.cache_bytes = kNarrowingCacheBytes})),
        forecast_(collection_, search, directories) {}

  void run(RipgrepCall& call) {
    if (!is_watched_) require_walk_to_pay();
    if (is_watched_ && forecast_.may_be_tiny) require_enough_files();
    const WhitelistCriteria criteria{find_candidates(), search_.follow, search_.hidden};
    std::optional<AnySearchedFile> any_file;
    if (search_.paths.empty()) any_file.emplace(ripgrep_, search_);

    std::optional<Whitelist> whitelist = is_watched_ ? from_watcher(criteria) : std::nullopt;
    const bool walks = !whitelist;
    if (walks) whitelist = from_walk(criteria);
    const Workload& left_out = whitelist->left_out;
    if (left_out.files == 0 ||
        whitelist->kept.microseconds() > left_out.microseconds() + kNegligibleWork.microseconds()) {
      throw NotNarrowed("most files may match, or have changed");
    }
    if (std::string path = any_file ? any_file->wait() : ""; !path.empty()) {
      whitelist->files.push_back(std::move(path));
    }

    // Of several ignore files, the first has the lowest precedence.
    std::vector<std::string> before = {"--ignore-file",
                                       call.whitelist.emplace(whitelist->as_ignore_file()).path};
    if (search_.ignore_file) {
      before.emplace_back("--no-config");
      before.insert(before.end(), search_.configuration.begin(), search_.configuration.end());
    }
    call.arguments.insert(call.arguments.begin(), before.begin(), before.end());
    call.explanation = fmt::format("left out {} of {} files, after {}", left_out.files,
                                   left_out.files + whitelist->kept.files,
                                   walks ? "a walk" : "asking the watcher");
  }

 private:
  void require_walk_to_pay() const {
    if (!forecast_.walk_pays)
      throw NotNarrowed("searching these files is as quick as checking them");
  }

  void require_enough_files() const {
    const std::optional<Whitelist> all =
        from_watcher({std::vector<bool>(collection_->documents())});
    if (!all || all->left_out.microseconds() / forecast_.threads < kLeastNarrowingMicroseconds) {
      throw NotNarrowed("few files are searched");
    }
  }

  [[nodiscard]] std::vector<bool> find_candidates() const {
    std::chrono::microseconds budget = forecast_.budget;
    const std::string expression = in_re2_syntax(search_, [&](auto name, bool ignore_case) {
      if (budget < kBudgetForUnicodeClass) return std::string();
      budget -= kBudgetForUnicodeClass / 2;
      return unicode_class_members(ripgrep_, name, ignore_case);
    });
    return candidate_documents(collection_, expression,
                               is_watched_ ? forecast_.most_with_watcher : forecast_.most_with_walk,
                               budget);
  }

  [[nodiscard]] std::optional<Whitelist> from_watcher(const WhitelistCriteria& criteria) const {
    WhitelistRequest request{
        collection_->manifest().sources.value_or(ShardEntry{}).id, {}, criteria};
    for (const std::string& directory : directories_) {
      request.directories.push_back(
          io::system_files().status(directory).value_or(io::FileStatus{}));
    }
    return ask_watcher(index_, request, kPatienceWithWatcher + forecast_.ripgrep_time / 8);
  }

  [[nodiscard]] Whitelist from_walk(const WhitelistCriteria& criteria) const {
    require_walk_to_pay();
    const IndexedFiles indexed(
        collection_, {.deadline = std::chrono::steady_clock::now() + 4 * forecast_.budget});
    return whitelist_by_walk(directories_, indexed, criteria, forecast_.threads);
  }

  const std::string& ripgrep_;
  const RipgrepSearch& search_;
  std::span<const std::string> directories_;
  io::Path index_;
  bool is_watched_;
  std::shared_ptr<const Collection> collection_;
  Forecast forecast_;
};

}  // namespace

RipgrepCall narrow_ripgrep_call(const std::string& ripgrep,
                                const std::vector<std::string>& arguments,
                                const NarrowingOptions& options) {
  RipgrepCall call{arguments};
  try {
    for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
      if (::fcntl(stream, F_GETFD) < 0) throw NotNarrowed("a standard stream is closed");
    }
    const RipgrepSearch search = parse_ripgrep_arguments(arguments);
    const std::vector<std::string> directories = searched_directories(search);
    io::Path index = options.index;
    if (index.empty()) index = nearest_index(directories.front());
    if (index.empty()) index = nearest_index(".");
    call.lacks_index = index.empty();
    if (call.lacks_index) throw NotNarrowed("there is no index");
    if (!std::filesystem::is_directory(index)) {
      throw NotAnIndex(index.string() + " is not the directory of an index");
    }
    if (search.json && !options.allows_smaller_summary && !summary_ignores_other_files(ripgrep)) {
      throw NotNarrowed("the summary of --json counts the files without a match");
    }
    Narrowing(ripgrep, search, directories, index).run(call);
  } catch (const std::exception& error) {
    call.has_bad_index = dynamic_cast<const NotAnIndex*>(&error) != nullptr ||
                         dynamic_cast<const DamagedIndex*>(&error) != nullptr ||
                         dynamic_cast<const IndexTooNew*>(&error) != nullptr;
    call.explanation = fmt::format("left out nothing: {}", error.what());
  }
  return call;
}

}  // namespace psidex::core
