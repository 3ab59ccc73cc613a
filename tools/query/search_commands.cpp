#include "tools/commands.hpp"
#include "tools/output/json_forms.hpp"
#include "tools/query/answer_printers.hpp"
#include "tools/query/patterns.hpp"
#include "tools/query/query_flags.hpp"
#include "tools/query/session.hpp"

namespace psidex::cli {
namespace {

/// Prints NAME, a tab and a number for each of the query's documents.
std::uint64_t print_documents(const Arguments& arguments, const Index& index, const Query& query,
                              std::span<const std::string> without, Output& out) {
  const bool listing = query.patterns.empty();
  const bool as_json = arguments.has("json");
  Reader reader(index);
  JsonWriter json(out);
  std::string name;
  const auto print = [&](std::uint64_t number, std::uint64_t hits) {
    if (as_json) {
      write_document(json.open(), reader, number, listing ? std::nullopt : std::optional(hits))
          .close();
      return true;
    }
    const Document& document = reader.document(number);
    name.clear();
    append_escaped(name, document.name, {.field = true, .controls = out.terminal()});
    out.write(name);
    out.put('\t');
    out.number(listing ? document.length : hits);
    out.put('\n');
    return true;
  };
  return index.documents_with(query, without, print, query_options(arguments));
}

}  // namespace

int run_count(const Arguments& arguments, Output& out) {
  Tally tally;
  const QueryOptions options = query_options(arguments);
  Query query = query_of(arguments, &tally.queries);
  Patterns patterns(arguments);
  const Session session(arguments);
  CountPrinter printer(arguments, out);
  for (PatternBatch batch; patterns.next(batch);) {
    batch.put_into(query);
    std::vector<std::uint64_t> counts;
    searching_batch(session.index(), query, batch,
                    [&] { counts = session.index().count_hits(query, options); });
    for (std::size_t i = 0; i < counts.size(); ++i) {
      printer.print(batch, i, counts[i]);
      tally.occurrences += counts[i];
    }
    tally.add_queries(session.index(), query, options);
    if (patterns.interactive()) out.flush();
  }
  session.finish(out, tally);
  return tally.exit_code();
}

int run_locate(const Arguments& arguments, Output& out) {
  require_one_source(arguments);
  Tally tally;
  const QueryOptions options = query_options(arguments);
  Query query = query_of(arguments, &tally.queries);
  Patterns patterns(arguments);
  const Session session(arguments);
  {
    MatchPrinter printer(arguments, session.index(), out);
    for (PatternBatch batch; patterns.next(batch);) {
      const auto print = [&](std::size_t pattern, std::span<const Hit> hits) {
        printer.print(batch, pattern, hits);
        return true;
      };
      batch.put_into(query);
      searching_batch(session.index(), query, batch, [&] {
        tally.occurrences += session.index().locate_hits(query, print, options);
      });
      tally.add_queries(session.index(), query, options);
      if (patterns.interactive()) out.flush();
    }
  }
  session.finish(out, tally);
  return tally.exit_code();
}

int run_docs(const Arguments& arguments, Output& out) {
  Query query = query_of(arguments);
  Patterns patterns(arguments);
  const PatternBatch batch = patterns.all();
  batch.put_into(query);
  std::vector<std::string> without;
  for (const std::string& word : arguments.all("not"))
    without.push_back(decode_pattern(arguments, word));
  const Session session(arguments);
  Tally tally;
  searching_batch(session.index(), query, batch, [&] {
    tally.occurrences = print_documents(arguments, session.index(), query, without, out);
  });
  query.patterns.insert(query.patterns.end(), without.begin(), without.end());
  tally.add_queries(session.index(), query, query_options(arguments));
  session.finish(out, tally);
  return tally.exit_code();
}

int run_list(const Arguments& arguments, Output& out) {
  const Query query = query_of(arguments);
  const Session session(arguments, Access::kOnePass);
  const std::uint64_t listed = print_documents(arguments, session.index(), query, {}, out);
  session.finish(out, {});
  return listed > 0 || query.globs.empty() ? kDone : kNothingFound;
}

}  // namespace psidex::cli
