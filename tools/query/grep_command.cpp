#include <algorithm>
#include <cstdlib>

#include "tools/commands.hpp"
#include "tools/query/habits.hpp"
#include "tools/query/line_printer.hpp"
#include "tools/query/patterns.hpp"
#include "tools/query/query_flags.hpp"
#include "tools/query/session.hpp"

namespace psidex::cli {
namespace {

enum class GrepMode : std::uint8_t { kLines, kCounts, kWithMatches, kWithoutMatch, kQuiet };
enum class ColourWhen : std::uint8_t { kAuto, kAlways, kNever };

bool wants_colour(const Arguments& arguments, const Output& out) {
  const auto variable = [](const char* name) {
    const char* value = std::getenv(name);
    return std::string_view(value != nullptr ? value : "");
  };
  const ColourWhen when = arguments.choice<ColourWhen>("color").value_or(ColourWhen::kAuto);
  if (when != ColourWhen::kAuto) return when == ColourWhen::kAlways;
  return out.terminal() && variable("NO_COLOR").empty() && variable("TERM") != "dumb";
}

/// Settles, as grep does, which of the options for the output count, and warns of the others.
GrepMode grep_mode(const Arguments& arguments) {
  refuse_together(arguments, "limit", {"invert-match", "files-without-match", "skip-binary"});
  const auto without_lines = [&](GrepMode mode, std::string_view option) {
    warn_of_idle(arguments, option,
                 {"after-context", "before-context", "context", "only-matching", "byte-offset",
                  "column", "vimgrep", "max-columns"});
    if (mode != GrepMode::kCounts) warn_of_idle(arguments, option, {"count", "no-filename"});
    return mode;
  };
  if (arguments.has("quiet")) {
    warn_of_idle(arguments, "quiet",
                 {"files-with-matches", "files-without-match", "null", "absolute", "json"});
    return without_lines(GrepMode::kQuiet, "quiet");
  }
  warn_of_idle(arguments, "json", {"no-filename", "null"});
  if (arguments.text("color") == "always") warn_of_idle(arguments, "json", {"color"});
  if (prevails(arguments, "files-with-matches", "files-without-match")) {
    return without_lines(GrepMode::kWithMatches, "files-with-matches");
  }
  if (prevails(arguments, "files-without-match", "files-with-matches")) {
    return without_lines(GrepMode::kWithoutMatch, "files-without-match");
  }
  if (!prevails(arguments, "with-filename", "no-filename") &&
      prevails(arguments, "no-filename", "with-filename") && !arguments.has("json")) {
    warn_of_idle(arguments, "no-filename", {"null", "absolute"});
  }
  if (arguments.has("count")) return without_lines(GrepMode::kCounts, "count");
  warn_of_idle(arguments, "only-matching",
               {"after-context", "before-context", "context", "max-columns"});
  if (arguments.has("only-matching") && arguments.has("invert-match")) {
    say("warning: the lines of --invert-match hold nothing for --only-matching; leave one out");
  }
  if (arguments.has("after-context") && arguments.has("before-context") &&
      arguments.has("context")) {
    say("warning: --context has no effect with both -A and -B; leave it out");
  }
  return GrepMode::kLines;
}

GrepFormat grep_format(const Arguments& arguments, const Output& out) {
  return {.separators = arguments.has("context") || arguments.has("before-context") ||
                        arguments.has("after-context"),
          .colour = wants_colour(arguments, out),
          .json = arguments.has("json"),
          .names = arguments.place("no-filename") <= arguments.place("with-filename"),
          .absolute = arguments.has("absolute"),
          .null = arguments.has("null"),
          .column = arguments.has("column") || arguments.has("vimgrep"),
          .byte_offset = arguments.has("byte-offset"),
          .only_matching = arguments.has("only-matching"),
          .line_a_match = arguments.has("vimgrep")};
}

GrepOptions grep_options(const Arguments& arguments, GrepMode mode, const GrepFormat& format) {
  const std::uint64_t around = arguments.number("context").value_or(0);
  const std::uint64_t columns = arguments.number("max-columns", 1).value_or(kAll);
  const std::uint64_t lines = arguments.number("max-count").value_or(kAll);
  const bool one_line_tells = mode != GrepMode::kLines && mode != GrepMode::kCounts;
  return {
      .invert = arguments.has("invert-match"),
      .before = arguments.number("before-context").value_or(around),
      .after = arguments.number("after-context").value_or(around),
      .max_lines = one_line_tells ? std::min<std::uint64_t>(lines, 1) : lines,
      .max_columns = format.only_matching ? kAll : columns,
      .every_document = (mode == GrepMode::kCounts && lines > 0) || mode == GrepMode::kWithoutMatch,
      .first_hit_only = !format.colour && !format.only_matching && !format.line_a_match &&
                        !arguments.has("stats")};
}

/// Whether -I is in force. The last of -I, -a and --binary-files holds.
bool skips_binary(const Arguments& arguments) {
  const std::size_t last = std::max(arguments.place("skip-binary"), arguments.place("text"));
  const bool without_match = arguments.choice<bool>("binary-files").value_or(false);
  if (arguments.place("binary-files") > last) return without_match;
  return arguments.place("skip-binary") > arguments.place("text");
}

/// Recognises binary documents as GNU grep does: by a NUL in its first buffer of a file.
class BinaryDetector {
 public:
  explicit BinaryDetector(const Index& index) : reader_(index) {}

  [[nodiscard]] bool is_binary(std::uint64_t document) {
    if (std::exchange(document_, document) == document) return binary_;
    const std::uint64_t length = std::min(reader_.document(document).length, kExaminedBytes);
    binary_ = false;
    reader_.extract(document, 0, length, [&](std::string_view bytes) {
      binary_ = bytes.find('\0') != std::string_view::npos;
      return !binary_;
    });
    return binary_;
  }

 private:
  static constexpr std::uint64_t kExaminedBytes = 96 << 10;

  Reader reader_;
  std::optional<std::uint64_t> document_;  ///< The document that `binary_` describes.
  bool binary_ = false;
};

}  // namespace

int run_grep(const Arguments& arguments, Output& out) {
  QueryOptions options = query_options(arguments);
  std::uint64_t patterns_before = 0;
  Query query = query_of(arguments, &patterns_before);
  const GrepMode mode = grep_mode(arguments);
  const GrepFormat format = grep_format(arguments, out);
  GrepOptions grep = grep_options(arguments, mode, format);
  Patterns patterns(arguments, /*within_lines=*/true);
  const Session session(arguments, arguments.has("file") ? Access::kRandom : Access::kOnePass);
  const Index& index = session.index();
  note_paths(arguments, index);
  if (mode == GrepMode::kQuiet && !grep.invert && !query.regex && !skips_binary(arguments)) {
    options.limit = std::min<std::uint64_t>(options.limit, 1);
  }

  Tally tally;
  PatternBatch batch;
  const auto next_patterns = [&, next = query](std::vector<std::string>& into) mutable {
    if (!patterns.next(batch)) return false;
    into = next.patterns = batch.patterns;
    if (!query.regex || options.limit != kAll) patterns_before = tally.queries;
    tally.add_queries(index, next, options);
    return true;
  };
  grep.more_patterns = next_patterns;
  grep.more_patterns(query.patterns);
  batch.put_into(query);
  if (patterns.single()) grep.more_patterns = {};

  bool selected = false;
  searching_batch(index, query, batch, [&] {
    std::optional<BinaryDetector> detector;
    if (skips_binary(arguments) && index.count({"\0", 1}) > 0) detector.emplace(index);
    LinePrinter printer(index, format, out);
    const auto print_line = [&](const GrepLine& line) {
      if (detector && detector->is_binary(line.document)) return true;
      selected |= line.selected;
      printer.print_line(line);
      return true;
    };
    const auto print_document = [&](std::uint64_t document, std::uint64_t lines) {
      if (lines > 0 && detector && detector->is_binary(document)) lines = 0;
      selected |= lines > 0;
      if (mode == GrepMode::kCounts) printer.print_document(document, lines);
      if (mode == (lines > 0 ? GrepMode::kWithMatches : GrepMode::kWithoutMatch)) {
        printer.print_document(document, std::nullopt);
      }
      return mode != GrepMode::kQuiet || !selected;
    };
    const GrepTotals totals = mode == GrepMode::kLines
                                  ? index.grep(query, print_line, grep, options)
                                  : index.count_lines(query, print_document, grep, options);
    tally.occurrences = totals.hits;
  });
  session.finish(out, tally);
  return selected ? kDone : kNothingFound;
}

}  // namespace psidex::cli
