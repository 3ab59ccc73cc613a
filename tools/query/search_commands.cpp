#include <fmt/format.h>

#include <numeric>

#include "tools/commands.hpp"
#include "tools/query/session.hpp"

namespace psidex::cli {

int run_count(const Request& request, Output& out) {
  if (request.group_by) {
    const bool is_alone = request.query.patterns.size() == 1 && request.pattern_files.empty();
    Session session(request, out, is_alone ? Access::kOnePass : Access::kRandom);
    session.search_at_once([&](const PatternBatch&) { return session.add_groups(); });
    return session.finish();
  }
  Session session(request, out);
  session.search_in_batches([&](const PatternBatch& batch) {
    const std::vector<std::uint64_t> counts =
        session.index.count_hits(session.query, session.options);
    for (std::size_t i = 0; i < counts.size(); ++i) print_count(session, batch, i, counts[i]);
    return std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
  });
  return session.finish();
}

int run_locate(const Request& request, Output& out) {
  if (request.output.sam) return run_locate_as_sam(request, out);
  Session session(request, out);
  session.search_in_batches([&](const PatternBatch& batch) {
    const auto print = [&](std::size_t pattern, std::span<const Hit> hits) {
      print_hits(session, batch, pattern, hits);
      return true;
    };
    return session.index.locate_hits(session.query, print, session.options);
  });
  return session.finish();
}

int run_docs(const Request& request, Output& out) {
  Session session(request, out);
  session.search_at_once([&](const PatternBatch&) { return session.add_documents(); });
  session.query.patterns = request.without;
  session.tally.add_queries(session.index, session.query, session.options);
  return session.finish();
}

int run_list(const Request& request, Output& out) {
  Session session(request, out, Access::kOnePass);
  const std::uint64_t listed = session.add_documents();
  session.finish();
  return listed > 0 || !request.query.selects() ? kDone : kNothingFound;
}

int run_next(const Request& request, Output& out) {
  const std::string& pattern = request.query.patterns.front();
  Session session(request, out);
  const NextBytes next = session.index.next(pattern, request.backoff);
  for (const Continuation& continuation : next.continuations) {
    session.add([&](RecordWriter& record) {
      write_continuation(record, continuation);
      if (request.output.json)
        record.number("total", next.count).number("suffix_length", next.suffix_length);
    });
  }
  out.flush();
  if (!request.output.json && next.suffix_length < pattern.size()) {
    say(fmt::format("note: backed off to the last {} of the pattern's {} bytes", next.suffix_length,
                    pattern.size()));
  }
  session.tally = {.queries = 1, .occurrences = next.count};
  return session.finish();
}

int run_repeats(const Request& request, Output& out) {
  Session session(request, out, Access::kOnePass);
  session.tally = {.queries = 1, .occurrences = session.add_repeats()};
  return session.finish();
}

}  // namespace psidex::cli
