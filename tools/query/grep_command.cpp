#include <algorithm>
#include <utility>

#include "tools/commands.hpp"
#include "tools/query/line_printer.hpp"
#include "tools/query/operands.hpp"
#include "tools/query/session.hpp"

namespace psidex::cli {
namespace {

enum class GrepMode : std::uint8_t { kLines, kCounts, kWithMatches, kWithoutMatch, kQuiet };

/// Which of the options for the output holds, in GNU grep's order of precedence.
GrepMode grep_mode(const OutputOptions& output) {
  if (output.quiet) return GrepMode::kQuiet;
  if (output.files_with_matches) return GrepMode::kWithMatches;
  if (output.files_without_match) return GrepMode::kWithoutMatch;
  return output.line_counts ? GrepMode::kCounts : GrepMode::kLines;
}

/// Checks what the table of conflicts cannot: options' values, and sets of three options.
void check_grep_options(const Request& request, GrepMode mode) {
  const OutputOptions& output = request.output;
  if (output.skip_binary && request.has("limit")) request.refuse("--limit cannot go with -I");
  if (output.json && output.colour == ColourWhen::kAlways) {
    warn("--color has no effect with --json; leave one out");
  }
  if (mode != GrepMode::kLines) return;
  if (output.only_matching && request.grep.invert) {
    warn("the lines of --invert-match hold nothing for --only-matching; leave one out");
  }
  if (request.has("after-context") && request.has("before-context") && request.has("context")) {
    warn("--context has no effect with both -A and -B; leave it out");
  }
}

/// The request's options, adjusted so that the library finds no more than is printed.
GrepOptions grep_options(const Request& request, GrepMode mode, bool coloured) {
  const OutputOptions& output = request.output;
  GrepOptions grep = request.grep;
  grep.every_document =
      mode == GrepMode::kWithoutMatch || (mode == GrepMode::kCounts && grep.max_lines > 0);
  if (mode != GrepMode::kLines && mode != GrepMode::kCounts) {
    grep.max_lines = std::min<std::uint64_t>(grep.max_lines, 1);
  }
  if (output.only_matching) grep.max_columns = kAll;
  grep.first_hit_only = !coloured && !output.only_matching && !output.vimgrep && !output.stats;
  return grep;
}

/// Recognises a binary document as GNU grep does: by a NUL in its first buffer of a file.
bool starts_with_binary(Reader& reader, std::uint64_t document) {
  constexpr std::uint64_t kExaminedBytes = 96 << 10;
  const std::uint64_t length = std::min(reader.document(document).length, kExaminedBytes);
  bool binary = false;
  reader.extract(document, 0, length, [&](std::string_view bytes) {
    binary = bytes.find('\0') != std::string_view::npos;
    return !binary;
  });
  return binary;
}

}  // namespace

int run_grep(const Request& request, Output& out) {
  const GrepMode mode = grep_mode(request.output);
  check_grep_options(request, mode);
  Session session(request, out, request.has("file") ? Access::kRandom : Access::kOnePass);
  const Index& index = session.index;
  Query& query = session.query;
  QueryOptions& options = session.options;
  note_paths(request, index);
  LinePrinter printer(session, out);
  GrepOptions grep = grep_options(request, mode, printer.coloured());
  const bool skips_binary = request.output.skip_binary && index.count({"\0", 1}) > 0;
  auto is_binary = [&, last = kAll, binary = false](std::uint64_t document) mutable {
    if (std::exchange(last, document) != document)
      binary = starts_with_binary(session.reader(), document);
    return binary;
  };
  if (mode == GrepMode::kQuiet && !grep.invert && !query.regex && !skips_binary) {
    options.limit = std::min<std::uint64_t>(options.limit, 1);
  }

  Patterns patterns(request, &index);
  PatternBatch batch;
  grep.more_patterns = [&, next = query](std::vector<std::string>& into) mutable {
    if (!patterns.next(batch)) return false;
    into = next.patterns = batch.patterns;
    // Without a limit, all expressions are searched for as one.
    if (!query.regex || options.limit != kAll) session.earlier_patterns = session.tally.queries;
    session.tally.add_queries(index, next, options);
    return true;
  };
  grep.more_patterns(query.patterns);
  batch.put_into(query);
  if (query.patterns.size() == 1 && request.pattern_files.empty()) grep.more_patterns = {};

  bool selected = false;
  const auto print_line = [&](const GrepLine& line) {
    if (skips_binary && is_binary(line.document)) return true;
    selected |= line.selected;
    printer.print_line(line);
    return true;
  };
  const auto print_document = [&](std::uint64_t document, std::uint64_t lines) {
    if (lines > 0 && skips_binary && is_binary(document)) lines = 0;
    selected |= lines > 0;
    if (mode == GrepMode::kCounts) printer.print_document(document, lines);
    if (mode == (lines > 0 ? GrepMode::kWithMatches : GrepMode::kWithoutMatch)) {
      printer.print_document(document, std::nullopt);
    }
    return mode != GrepMode::kQuiet || !selected;
  };
  searching_batch(index, query, batch, [&] {
    const GrepTotals totals = mode == GrepMode::kLines
                                  ? index.grep(query, print_line, grep, options)
                                  : index.count_lines(query, print_document, grep, options);
    session.tally.occurrences = totals.hits;
  });
  session.finish();
  return selected ? kDone : kNothingFound;
}

}  // namespace psidex::cli
