#include <cstdlib>

#include "tools/commands.hpp"
#include "tools/query/line_printer.hpp"
#include "tools/query/patterns.hpp"
#include "tools/query/session.hpp"

namespace psidex::cli {
namespace {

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

GrepTotals print_grep(const Arguments& arguments, const Index& index, const Query& query,
                      GrepOptions grep, Output& out) {
  const QueryOptions options = query_options(arguments);
  const auto around = arguments.number("context");
  const auto before = arguments.number("before-context");
  const auto after = arguments.number("after-context");
  grep.before = before.value_or(around.value_or(0));
  grep.after = after.value_or(around.value_or(0));
  grep.max_columns = arguments.number("max-columns", 1).value_or(kAll);
  LinePrinter printer(index,
                      {.separators = around || before || after,
                       .colour = wants_colour(arguments, out),
                       .json = arguments.has("json")},
                      out);
  const bool names = arguments.has("files-with-matches");
  if (!names && !arguments.has("count")) {
    const auto print = [&](const GrepLine& line) {
      printer.print_line(line);
      return true;
    };
    return index.grep(query, print, grep, options);
  }
  if (names) grep.max_lines = 1;
  grep.every_document = !names;
  const auto print = [&](std::uint64_t document, std::uint64_t lines) {
    printer.print_document(document, names ? std::nullopt : std::optional(lines));
    return true;
  };
  return index.count_lines(query, print, grep, options);
}

}  // namespace

int run_grep(const Arguments& arguments, Output& out) {
  Patterns patterns(arguments, /*within_lines=*/true);
  const Session session(arguments, arguments.has("file") ? Access::kRandom : Access::kOnePass);
  Tally tally;
  const auto next_patterns = [&](std::vector<std::string>& into) {
    PatternBatch batch;
    patterns.next(batch);
    into = std::move(batch.patterns);
    tally.queries += into.size();
    return !into.empty();
  };
  Query query;
  next_patterns(query.patterns);
  GrepOptions grep;
  if (!patterns.single()) grep.more_patterns = next_patterns;
  tally.occurrences = print_grep(arguments, session.index(), query, grep, out).hits;
  session.finish(out, tally);
  return tally.exit_code();
}

}  // namespace psidex::cli
