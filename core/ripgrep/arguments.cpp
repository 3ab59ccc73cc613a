#include "core/ripgrep/arguments.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>

#include "io/descriptor.hpp"
#include "io/machine.hpp"
#include "io/text.hpp"

namespace psidex::core {
namespace {

// The flags of ripgrep 13 to 15 under which a search can be narrowed. "=" marks those with a value.
// Missing on purpose are --invert-match, --passthru, --files-without-match, --include-zero,
// --stats, --debug, --trace, --encoding, --search-zip, --pre, --no-ignore-files, and the flags that
// start no search.

/// These decide which files are searched.
constexpr std::string_view kFilterFlags =
    " follow no-follow glob= iglob= glob-case-insensitive no-glob-case-insensitive hidden no-hidden"
    " ignore-file= ignore-file-case-insensitive no-ignore-file-case-insensitive max-depth="
    " maxdepth= max-filesize= ignore no-ignore ignore-dot no-ignore-dot ignore-exclude"
    " no-ignore-exclude ignore-files ignore-global no-ignore-global ignore-parent no-ignore-parent"
    " ignore-vcs no-ignore-vcs require-git no-require-git one-file-system no-one-file-system type="
    " type-add= type-clear= type-not= unrestricted ";
constexpr std::string_view kOtherFlags =
    " after-context= auto-hybrid-regex no-auto-hybrid-regex before-context= binary no-binary"
    " block-buffered no-block-buffered byte-offset no-byte-offset case-sensitive color= colors="
    " column no-column context= context-separator= no-context-separator count count-matches crlf"
    " no-crlf dfa-size-limit= no-encoding engine= field-context-separator= field-match-separator="
    " file= files-with-matches fixed-strings no-fixed-strings heading no-heading hostname-bin="
    " hyperlink-format= ignore-case no-include-zero no-invert-match json no-json line-buffered"
    " no-line-buffered line-number no-line-number line-regexp max-columns= max-columns-preview"
    " no-max-columns-preview max-count= mmap no-mmap multiline no-multiline multiline-dotall"
    " no-multiline-dotall no-config ignore-messages no-ignore-messages messages no-messages"
    " pcre2-unicode no-pcre2-unicode unicode no-unicode null null-data only-matching"
    " path-separator= pcre2 no-pcre2 no-pre pre-glob= pretty quiet regex-size-limit= regexp="
    " replace= no-search-zip smart-case sort= sortr= sort-files no-sort-files no-stats"
    " stop-on-nonmatch text no-text threads= trim no-trim vimgrep with-filename no-filename"
    " word-regexp ";
constexpr std::string_view kShortFlags =
    " .:hidden 0:null A:after-context B:before-context C:context F:fixed-strings H:with-filename"
    " I:no-filename L:follow M:max-columns N:no-line-number P:pcre2 S:smart-case T:type-not"
    " U:multiline a:text b:byte-offset c:count d:max-depth e:regexp f:file g:glob i:ignore-case"
    " j:threads l:files-with-matches m:max-count n:line-number o:only-matching p:pretty q:quiet"
    " r:replace s:case-sensitive t:type u:unrestricted w:word-regexp x:line-regexp ";

/// Looking up more patterns than this would take longer than ripgrep's search.
constexpr std::size_t kMaxArgumentFileBytes = std::size_t{64} << 10;

struct RipgrepFlag {
  std::string name;
  std::string value;
};

bool lists_flag(std::string_view flags, const std::string& name) {
  return name.find(' ') == std::string::npos && flags.find(' ' + name + ' ') != flags.npos;
}

bool is_known_flag(const std::string& name) {
  return lists_flag(kFilterFlags, name) || lists_flag(kOtherFlags, name);
}

[[noreturn]] void refuse_argument(const std::string& word) {
  throw NotNarrowed("the index does not help under " + word);
}

/// Splits arguments into flags, by their long names, and operands, whose names are empty.
std::vector<RipgrepFlag> split_flags(std::span<const std::string> words) {
  std::vector<RipgrepFlag> flags;
  bool only_operands = false;
  for (auto next = words.begin(); next != words.end();) {
    const std::string& word = *next++;
    // Adds a flag that `rest` follows within its word. Returns whether the flag takes a value.
    const auto add = [&](const std::string& name, std::string_view rest) {
      if (is_known_flag(name)) {
        flags.push_back({name, {}});
        return false;
      }
      if (!is_known_flag(name + '=') || (rest.empty() && next == words.end())) {
        refuse_argument(word);
      }
      const std::string value(rest.empty() ? *next++ : rest.substr(rest.starts_with('=') ? 1 : 0));
      const bool allows_hyphen = name == "regexp" || name == "replace" || name == "glob";
      if (rest == "=" || rest.starts_with("==") || value == "--" ||
          (rest.empty() && value.starts_with('-') && !allows_hyphen)) {
        refuse_argument(word);
      }
      flags.push_back({name, value});
      return true;
    };
    if (only_operands || word.size() < 2 || word.front() != '-') {
      flags.push_back({{}, word});
    } else if (word == "--") {
      only_operands = true;
    } else if (word.starts_with("--")) {
      const std::size_t end = std::min(word.find('='), word.size());
      if (!add(word.substr(2, end - 2), word.substr(end)) && end < word.size()) {
        refuse_argument(word);
      }
    } else {
      for (std::size_t at = 1; at < word.size(); ++at) {
        const std::size_t found = kShortFlags.find(std::string{' ', word[at], ':'});
        if (found == std::string_view::npos) refuse_argument({'-', word[at]});
        const std::string_view name = kShortFlags.substr(found + 3);
        if (add(std::string(name.substr(0, name.find(' '))), word.substr(at + 1))) break;
      }
    }
  }
  return flags;
}

/// The lines of a small regular file, without LF or CRLF. Reading a pipe would take its data away
/// from ripgrep.
std::vector<std::string> argument_lines(const std::string& path) {
  struct stat info {};
  std::string text;
  if (path == "-" || ::stat(path.c_str(), &info) != 0 || !S_ISREG(info.st_mode) ||
      !io::read_up_to(io::Descriptor(::open(path.c_str(), O_RDONLY | O_CLOEXEC)).get(), text,
                      kMaxArgumentFileBytes) ||
      text.size() >= kMaxArgumentFileBytes) {
    throw NotNarrowed(path + " is not a small, readable file");
  }
  std::vector<std::string> lines;
  if (text.empty()) return lines;
  if (text.ends_with('\n')) text.pop_back();
  for (const std::string_view line : io::split(text, '\n')) {
    if (lines.emplace_back(line).ends_with('\r')) lines.back().pop_back();
  }
  return lines;
}

std::vector<std::string> configured_arguments() {
  const std::string path = io::environment_value("RIPGREP_CONFIG_PATH");
  if (path.empty()) return {};
  std::vector<std::string> words;
  for (const std::string& written : argument_lines(path)) {
    std::string line(io::without_blanks(written));
    if (line.empty() || line.front() == '#') continue;
    // ripgrep trims Unicode's blanks too.
    const auto is_visible = [](char byte) { return byte > ' ' && byte <= '~'; };
    if (!is_visible(line.front()) || !is_visible(line.back()) || line == "--" ||
        line.find('\0') != std::string::npos) {
      refuse_argument(line);
    }
    words.push_back(std::move(line));
  }
  return words;
}

void apply_flag(const RipgrepFlag& flag, RipgrepSearch& search) {
  using enum RipgrepSearch::Case;
  const std::string& name = flag.name;
  const std::string& value = flag.value;
  if (lists_flag(kFilterFlags, name + '=')) {
    search.filters.insert(search.filters.end(), {"--" + name, value});
  } else if (lists_flag(kFilterFlags, name)) {
    search.filters.push_back("--" + name);
  }
  if (name.empty()) search.paths.push_back(value);
  if (name == "regexp") search.patterns.push_back(value);
  if (name == "file") {
    const std::vector<std::string> lines = argument_lines(value);
    if (lines.empty()) throw NotNarrowed(value + " has no pattern");
    search.patterns.insert(search.patterns.end(), lines.begin(), lines.end());
  }
  if (name == "glob" || name == "iglob") {
    // A glob overrides every ignore file, so one such as src/** lets ripgrep into all directories.
    const std::size_t last = value.find_last_not_of('*');
    if (!value.starts_with('!') && (last == std::string::npos || value[last] == '/')) {
      refuse_argument("the glob " + value);
    }
    search.globs.push_back(value);
    search.positive_glob |= !value.starts_with('!');
  }
  if (name == "type") search.globs.push_back("*." + value);
  if (name == "type-not") search.globs.push_back("!*." + value);
  if (name == "case-sensitive") search.letter_case = kSensitive;
  if (name == "ignore-case") search.letter_case = kInsensitive;
  if (name == "smart-case") search.letter_case = kSmart;
  if (name.ends_with("fixed-strings")) search.fixed_strings = name == "fixed-strings";
  search.pcre2 |=
      name == "pcre2" || name == "auto-hybrid-regex" || (name == "engine" && value != "default");
  search.no_unicode |= name == "no-unicode" || name == "no-pcre2-unicode";
  search.follow |= name == "follow";
  search.hidden |= name == "hidden" || std::ranges::count(search.filters, "--unrestricted") > 1;
  search.json |= name == "json";
  search.quiet |= name == "quiet";
  search.max_depth |= name == "max-depth" || name == "maxdepth";
  search.ignore_file |= name == "ignore-file";
}

}  // namespace

RipgrepSearch parse_ripgrep_arguments(std::span<const std::string> arguments) {
  RipgrepSearch search;
  const std::vector<RipgrepFlag> given = split_flags(arguments);
  if (std::ranges::count(given, "no-config", &RipgrepFlag::name) == 0) {
    search.configuration = configured_arguments();
  }
  for (const RipgrepFlag& flag : split_flags(search.configuration)) apply_flag(flag, search);
  for (const RipgrepFlag& flag : given) apply_flag(flag, search);
  if (search.patterns.empty()) {
    if (search.paths.empty()) throw NotNarrowed("there is no pattern");
    search.patterns.push_back(search.paths.front());
    search.paths.erase(search.paths.begin());
  }
  return search;
}

}  // namespace psidex::core
