#include "tools/commands.hpp"
#include "tools/query/answer_printers.hpp"
#include "tools/query/patterns.hpp"
#include "tools/query/session.hpp"

namespace psidex::cli {

int run_count(const Arguments& arguments, Output& out) {
  const QueryOptions options = query_options(arguments);
  Patterns patterns(arguments);
  const Session session(arguments);
  CountPrinter printer(arguments, out);
  Tally tally;
  for (PatternBatch batch; patterns.next(batch);) {
    const std::vector<BatchCount> answers = session.index().count_batch(batch.patterns, options);
    for (std::size_t i = 0; i < answers.size(); ++i) {
      printer.print(batch, i, answers[i].count);
      tally.occurrences += answers[i].count;
    }
    tally.queries += answers.size();
    if (patterns.interactive()) out.flush();
  }
  session.finish(out, tally);
  return tally.exit_code();
}

int run_locate(const Arguments& arguments, Output& out) {
  require_one_source(arguments);
  const QueryOptions options = query_options(arguments);
  Patterns patterns(arguments);
  const Session session(arguments);
  Tally tally;
  {
    MatchPrinter printer(arguments, session.index(), out);
    for (PatternBatch batch; patterns.next(batch);) {
      const auto print = [&](std::size_t pattern, std::span<const Match> matches) {
        printer.print(batch, pattern, matches);
        return true;
      };
      tally.occurrences += session.index().locate_batch(batch.patterns, print, options);
      tally.queries += batch.patterns.size();
      if (patterns.interactive()) out.flush();
    }
  }
  session.finish(out, tally);
  return tally.exit_code();
}

}  // namespace psidex::cli
