#include "io/input/walker.hpp"

#include <dirent.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <fstream>

#include "io/checksum.hpp"
#include "io/input/file_names.hpp"
#include "io/input/file_source.hpp"
#include "io/input/line_reader.hpp"

namespace psidex::io {
namespace {

/// Small, since every directory above the current one may hold a block.
constexpr std::size_t kListingBlockBytes = std::size_t{2} << 10;
constexpr std::uint64_t kMaxListingBytes = std::uint64_t{64} << 20;
constexpr std::size_t kIdentityDigits = 16;

FileStatus identity_of(const struct stat& info) {
  return {.size = static_cast<std::uint64_t>(info.st_size),
          .device = info.st_dev,
          .inode = info.st_ino};
}

bool lists_file(const std::vector<FileStatus>& files, const FileStatus& wanted) {
  return std::ranges::any_of(files, [&](const FileStatus& file) { return file.same_file(wanted); });
}

/// Whether a directory is a psidex index, or the staging or scratch directory of a build. The
/// layers that give these names lie above this one.
bool belongs_to_index(const std::string& directory) {
  constexpr std::string_view kManifestMagic = "\x89psidex\n";
  constexpr std::size_t kScratchDigits = 16;
  std::string_view name = directory;
  if (name.ends_with('/')) name.remove_suffix(1);
  name.remove_prefix(name.rfind('/') + 1);
  if (name.ends_with(".psidex-build")) return true;
  if (const std::size_t digits = name.find_last_not_of("0123456789abcdef") + 1;
      name.substr(0, digits) == "psidex-" && name.size() - digits == kScratchDigits) {
    return true;
  }
  return std::ranges::any_of(std::array{"/manifest", "/retired-manifest-outgoing"}, [&](auto file) {
    const std::string path = directory + file;
    struct stat info {};
    if (::stat(path.c_str(), &info) != 0 || !S_ISREG(info.st_mode)) return false;
    std::string start(kManifestMagic.size(), '\0');
    std::ifstream(path).read(start.data(), std::ssize(start));
    return start == kManifestMagic;
  });
}

}  // namespace

Walker::Walker(const InputOptions& options, const InputContext& context, Selection& selection,
               InputSummary& summary, DiagnosticTally& tally, Inputs::Found found)
    : options_(options),
      context_(context),
      selection_(selection),
      summary_(summary),
      tally_(tally),
      found_(std::move(found)),
      share_(std::min(context.memory / 8, kMaxListingBytes)),
      pool_(context.scratch, kListingBlockBytes) {
  if (options.gitignore) git_.emplace(context.memory / 8, context.scratch, tally);
  for (const Path& directory : context.forbidden) {
    struct stat info {};
    if (::stat(directory.c_str(), &info) == 0) forbidden_.push_back(identity_of(info));
  }
}

void Walker::walk(const std::string& path, const std::string& elsewhere) {
  context_.scratch.check_cancelled();
  path_ = path;
  while (path_.size() > 2 && path_.ends_with("//")) path_.pop_back();
  own_part_ = path_.rfind('/') + 1;
  elsewhere_ = elsewhere;
  root_bytes_ = path_.size();
  if (!elsewhere_.empty() && path_.ends_with('/')) elsewhere_ += '/';
  visit_named();
}

const std::string& Walker::place() {
  return elsewhere_.empty() ? path_ : place_.assign(elsewhere_).append(path_, root_bytes_);
}

void Walker::read_list(const std::string& list,
                       const std::function<void(const std::string&)>& visit) {
  LineReader lines(open_list(list, &context_.scratch), LineReader::Items::kPaths, PATH_MAX,
                   context_.memory / 2);
  while (const std::optional<std::string> path = lines.next()) {
    if (!path->empty()) visit(*path);
  }
  tally_.add(lines.name(), lines.diagnostics());
}

void Walker::note_repeats() {
  if (!seen_) return;
  seen_->sort(share_);
  for (std::string last, file; seen_->next(file); last = file) {
    if (file.compare(0, kIdentityDigits, last, 0, kIdentityDigits) != 0) continue;
    tally_.add(Diagnostic::kReadTwice, file.substr(kIdentityDigits));
  }
}

void Walker::visit_named() {
  struct stat info {};
  if (::lstat(place().c_str(), &info) != 0) return report("read", errno);
  const bool is_link = S_ISLNK(info.st_mode);
  if (is_link && ::stat(place().c_str(), &info) != 0) return report("follow the link", errno);

  if (!S_ISDIR(info.st_mode) && !S_ISREG(info.st_mode)) {
    found_({path_, InputKind::kPipe, {}, {.all_members = options_.include.empty()}});
  } else if (is_link || S_ISDIR(info.st_mode) ? is_forbidden(place()) : has_forbidden_parent()) {
    ++summary_.index_skipped;
  } else if (S_ISDIR(info.st_mode)) {
    own_part_ = path_.size();
    visit_directory(info, {});
  } else {
    visit_file(info);
  }
}

void Walker::visit_entry(const std::string& name) {
  context_.scratch.check_cancelled();
  if (selection_.excludes(path_)) {
    ++summary_.excluded;
    return;
  }
  struct stat info {};
  if (::lstat(place().c_str(), &info) != 0) {
    return errno == ENOENT ? tally_.add(Diagnostic::kVanished, path_) : report("read", errno);
  }
  if (git_ && git_->leaves_out(name, info.st_mode)) {
    ++summary_.ignored;
    return;
  }
  const bool is_link = S_ISLNK(info.st_mode);
  // In Hugging Face's cache, each table of a data set is a link.
  const bool follows =
      options_.follow_links ||
      (is_link && name.ends_with(".parquet") &&
       (options_.format == InputFormat::kAuto || options_.format == InputFormat::kParquet));
  if (is_link && (!follows || ::stat(place().c_str(), &info) != 0)) {
    if (options_.follow_links && errno != ELOOP) return report("follow the link", errno);
    ++summary_.links_skipped;
  } else if (lists_file(forbidden_, identity_of(info)) || (is_link && is_forbidden(place()))) {
    ++summary_.index_skipped;
  } else if (S_ISREG(info.st_mode)) {
    visit_file(info);
  } else if (!S_ISDIR(info.st_mode)) {
    ++summary_.special_skipped;
  } else if (selection_.excludes(path_, true)) {
    ++summary_.excluded;
  } else if (lists_file(ancestors_, identity_of(info))) {
    ++summary_.links_skipped;
  } else {
    if (name == ".git") tally_.add(Diagnostic::kGitDirectory, path_);
    visit_directory(info, name);
  }
}

void Walker::visit_file(const struct stat& info) {
  const bool in_tree = !ancestors_.empty();
  const bool wanted = selection_.includes(path_);
  const bool may_hold_wanted = options_.unpack && (!in_tree || has_archive_name(path_));
  if (selection_.excludes(path_) || !(wanted || may_hold_wanted)) {
    ++summary_.excluded;
    const bool by_memory = has_option(context_.remembered, wanted ? "exclude" : "include");
    if (!in_tree && by_memory) tally_.add(Diagnostic::kExcludedByMemory, path_);
    return;
  }
  if (seen_) {
    // Hard links are files of their own, as they are to grep.
    std::error_code error;
    const std::string identity = info.st_nlink > 1
                                     ? std::filesystem::canonical(place(), error).string()
                                     : fmt::format("{} {}", info.st_dev, info.st_ino);
    seen_->add(fmt::format("{:016x}{}", checksum(as_bytes(identity)), path_)
                   .substr(0, kMaxSortedNameBytes));
  }
  const bool side = is_side_file(std::string_view(path_).substr(own_part_));
  found_({path_,
          InputKind::kFile,
          identity_of(info),
          {side, wanted, wanted},
          in_tree,
          Stamp::of(info),
          elsewhere_.empty() ? "" : place()});
}

void Walker::visit_directory(const struct stat& info, const std::string& name) {
  if (belongs_to_index(place())) return tally_.add(Diagnostic::kOtherIndex, path_);
  SortedNames names(pool_, share_, context_.sort_names);
  if (!list(names)) return;
  names.sort(std::max(share_ - std::min(share_, held_), kListingBlockBytes));
  if (git_) name.empty() ? git_->start(place()) : git_->enter(name);

  ancestors_.push_back(identity_of(info));
  held_ += names.held();
  if (!path_.ends_with('/')) path_ += '/';
  const std::size_t stem = path_.size();
  for (std::string entry; names.next(entry); path_.resize(stem)) {
    path_ += entry;
    visit_entry(entry);
  }
  held_ -= names.held();
  ancestors_.pop_back();
  if (git_) git_->leave();

  // A file that was renamed meanwhile may have been listed under neither name.
  struct stat now {};
  if (::stat(place().c_str(), &now) == 0 &&
      (now.st_mtim.tv_sec != info.st_mtim.tv_sec || now.st_mtim.tv_nsec != info.st_mtim.tv_nsec)) {
    tally_.add(Diagnostic::kDirectoryChanged, path_);
  }
}

bool Walker::list(SortedNames& names) {
  struct Close {
    void operator()(DIR* directory) const { ::closedir(directory); }
  };
  // FileSystem::list() would hold all the names at once.
  const std::unique_ptr<DIR, Close> directory(::opendir(place().c_str()));
  while (directory) {
    errno = 0;
    const dirent* entry = ::readdir(directory.get());
    if (entry == nullptr && errno == 0) return true;
    if (entry == nullptr) break;
    const std::string_view name = entry->d_name;
    if (name.size() > kMaxSortedNameBytes) {
      errno = ENAMETOOLONG;
      break;
    }
    if (name != "." && name != "..") names.add(name);
  }
  report("list", errno);
  return false;
}

void Walker::report(std::string_view action, int code) {
  skip_or_throw(as_bad_input(io_error(action, place(), code)), false, options_, context_, summary_);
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
  std::string parent = place().substr(0, place().rfind('/') + 1) + '.';
  if (parent != parent_) {
    parent_ = std::move(parent);
    parent_forbidden_ = is_forbidden(parent_);
  }
  return parent_forbidden_;
}

}  // namespace psidex::io
