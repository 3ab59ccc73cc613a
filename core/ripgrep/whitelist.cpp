#include "core/ripgrep/whitelist.hpp"

#include <algorithm>
#include <iterator>
#include <set>

#include "core/base/unicode.hpp"
#include "core/ripgrep/arguments.hpp"
#include "psidex/query.hpp"

// For mm/slab.c, .github/ci.yml and the tree out/, the ignore file is:
//
//     **/[!./]*
//     !**/.github/ci.yml
//     !**/mm
//     !**/mm/slab.c
//     !**/out
//     !**/out/**/[!./]*
//
// No rule matches a hidden name, since ripgrep searches a whitelisted file even if it is hidden.
// The rules match the ends of paths, so they hold however the searched directory is spelled.

namespace psidex::core {
namespace {

constexpr std::string_view kAnyVisibleName = "**/[!./]*";
/// ripgrep looks up a rule without wildcards, and compiles any other into a regular expression.
constexpr std::size_t kMaxWildcardRules = 256;
/// Of more trees than this, only the last names are listed. Those are mostly alike.
constexpr std::size_t kMaxTreesByPath = 32;

/// A glob that matches the path. A character that a rule cannot hold, or cannot end in, becomes a
/// wildcard for each of its bytes.
std::string glob_of_path(std::string_view path) {
  std::string glob;
  for (std::size_t at = 0; at < path.size();) {
    const auto [point, length] = first_character(path.substr(at));
    const bool is_last = at + length == path.size();
    if (point < ' ' || (is_last && !is_in_word(path, at))) {
      glob += at == 0 || path[at - 1] == '/' ? "[!./]" : "?";
      glob.append(length - 1, '?');
    } else {
      if (std::string_view("*?[]{}\\").find(path[at]) != std::string_view::npos) glob += '\\';
      glob += path.substr(at, length);
    }
    at += length;
  }
  return glob;
}

}  // namespace

void Whitelist::add(const std::string& directory, std::string_view name,
                    const DirectoryEntry& entry, std::uint64_t document,
                    const WhitelistCriteria& criteria) {
  using enum DirectoryEntry::Kind;
  if (entry.kind == kFile && document != kAll && !criteria.candidates[document]) {
    left_out.add({1, entry.size});
  } else if (entry.kind == kLink && criteria.follows_links) {
    trees.push_back(directory + std::string(name));
  } else if (entry.kind == kFile || (entry.kind == kLink && name.ends_with("ignore"))) {
    // ripgrep reads an ignore file through a link, and may find a malformed rule.
    files.push_back(directory + std::string(name));
    kept.add({1, entry.size});
  }
}

void Whitelist::add(Whitelist&& more) {
  std::ranges::move(more.files, std::back_inserter(files));
  std::ranges::move(more.trees, std::back_inserter(trees));
  kept.add(more.kept);
  left_out.add(more.left_out);
}

std::string Whitelist::as_ignore_file() const {
  std::set<std::string_view> paths;
  for (const auto* list : {&files, &trees}) {
    for (std::string_view path : *list) {
      while (paths.insert(path).second) path = path.substr(0, path.rfind('/'));
    }
  }
  std::set<std::string_view> tops;
  for (const std::string_view tree : trees) {
    tops.insert(trees.size() > kMaxTreesByPath ? tree.substr(tree.rfind('/') + 1) : tree);
  }

  std::string rules = std::string(kAnyVisibleName) + '\n';
  std::size_t with_wildcards = tops.size();
  for (const std::string_view path : paths) {
    if (path[path.rfind('/') + 1] == '.') continue;
    const std::string glob = glob_of_path(path);
    with_wildcards += glob.find_first_of("?[") != std::string::npos ? 1 : 0;
    rules += "!**/" + glob + '\n';
  }
  for (const std::string_view top : tops) {
    rules += "!**/" + glob_of_path(top) + '/' + std::string(kAnyVisibleName) + '\n';
  }
  if (with_wildcards > kMaxWildcardRules) throw NotNarrowed("many directories are not indexed");
  return rules;
}

}  // namespace psidex::core
