#include "tools/query/habits.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "core/format/index_directory.hpp"
#include "core/match/regex/tokens.hpp"
#include "io/remote/object_store.hpp"
#include "tools/output/output.hpp"

namespace psidex::cli {
namespace {

constexpr std::size_t kMaxOperandsTried = 8;
constexpr std::size_t kShortestPrimer = 10;

/// A few of the operands after the index, from position `first` on.
std::span<const std::string> operands_from(const Request& request, std::size_t first) {
  const auto operands = std::span(request.operands).subspan(first);
  return operands.first(std::min(operands.size(), kMaxOperandsTried));
}

/// Whether `path` is a document's name, or a directory in one. Names have no order, so a large
/// index is only sampled.
bool names_documents(const Index& index, std::string_view path) {
  constexpr std::uint64_t kNamesForWord = 256;
  constexpr std::uint64_t kNamesForPath = 200'000;
  if (path == "." || path == "./" || !index.find_documents(path).empty()) return true;
  const bool has_slash = path.find('/') != std::string_view::npos;
  const bool likely = has_slash || ::access(std::string(path).c_str(), F_OK) == 0;
  if (path.starts_with("./")) path.remove_prefix(2);
  if (path.ends_with('/')) path.remove_suffix(1);
  if (path.empty()) return false;
  const std::string wanted = fmt::format("/{}/", path);
  Reader reader(index);
  const std::uint64_t step = 1 + index.document_count() / (likely ? kNamesForPath : kNamesForWord);
  for (std::uint64_t number = 0; number < index.document_count(); number += step) {
    const std::string name = '/' + reader.document(number).name + '/';
    if (likely ? name.find(wanted) != std::string::npos : name.starts_with(wanted)) return true;
  }
  return false;
}

bool looks_like_expression(std::string_view pattern) {
  const auto holds = [&](std::string_view sign) { return pattern.find(sign) != pattern.npos; };
  const auto signs = {".*",  ".+",  "]*",  "]+",  "|",   "[^", "a-z",
                      "A-Z", "0-9", "\\b", "\\d", "\\s", "\\w"};
  return pattern.starts_with('^') || pattern.ends_with('$') || std::ranges::any_of(signs, holds);
}

/// Whether all of a pattern's letters are IUPAC codes, and most are plain bases.
bool looks_degenerate(std::string_view pattern) {
  const auto among = [&](std::string_view letters) {
    return static_cast<std::size_t>(std::ranges::count_if(
        pattern, [&](char each) { return letters.find(each) != letters.npos; }));
  };
  const std::size_t size = pattern.size();
  const std::size_t bases = among("ACGTacgt");
  return size >= kShortestPrimer && bases < size && 2 * bases > size &&
         bases + among("URYSWKMBDHVNuryswkmbdhvn") == size;
}

}  // namespace

const std::string& index_operand(const Request& request) {
  const std::string& first = request.index;
  if (io::is_url(first) || ::access(first.c_str(), F_OK) == 0) return first;
  for (const std::string& later : operands_from(request, 0)) {
    if (::access((io::Path(later) / core::kManifestName).c_str(), F_OK) != 0) continue;
    throw UsageError(fmt::format(
        "{} is not an index: it does not exist; the index comes first, so put {} before it", first,
        later));
  }
  return first;
}

void note_paths(const Request& request, const Index& index) {
  if (request.hex) return;
  const std::size_t first = request.has("pattern") || request.has("file") ? 0 : 1;
  for (const std::string& operand : operands_from(request, first)) {
    if (!names_documents(index, operand)) continue;
    return say(
        fmt::format("note: '{}' is taken as a pattern; to search only some documents, use -g, "
                    "as in -g 'src/lib/*' or -g '*.c'",
                    operand));
  }
}

std::string_view forgotten_option(const Query& query, std::string_view pattern) {
  if (query.regex || query.bytes || query.iupac || query.loose) return {};
  if (looks_degenerate(pattern)) {
    return "each letter matched only itself; --iupac reads codes such as N and Y, and U as T";
  }
  const bool may_be_regex =
      !query.normalize && !query.both_strands && query.mismatches + query.edits == 0;
  if (may_be_regex && looks_like_expression(pattern)) {
    return "patterns are fixed strings; -E reads them as regular expressions";
  }
  return {};
}

bool may_need_crlf(const Query& query) {
  bool at_line_end = query.whole_lines;
  for (const std::string& pattern : query.patterns) {
    if (!query.regex || pattern.find('$') == pattern.npos) continue;
    core::for_each_token(pattern, [&](const core::Token& token) {
      if (token.kind == core::Token::Kind::kAssertion && token.text == "$") at_line_end = true;
    });
  }
  return at_line_end && !query.crlf && !query.patterns.empty();
}

bool crlf_may_help(const Index& index, Query query) {
  constexpr std::chrono::milliseconds kTrialTime{250};
  if (index.count("\r\n") == 0) return false;
  query.crlf = true;
  query.explain = {};
  const Stop stop{.deadline = std::chrono::steady_clock::now() + kTrialTime};
  try {
    const auto first_only = [](std::size_t, std::span<const Hit>) { return false; };
    return index.locate_hits(query, first_only, {.stop = stop, .likely_hits = 1}) > 0;
  } catch (const TimedOut&) {
    return true;
  }
}

}  // namespace psidex::cli
