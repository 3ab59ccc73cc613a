// This query runs in psidex-build, since it reads its file with the builder's decoders.

#include "psidex/query_files.hpp"
#include "tools/commands.hpp"
#include "tools/indexing/build_request.hpp"
#include "tools/output/escape.hpp"
#include "tools/output/json_forms.hpp"
#include "tools/query/query_flags.hpp"
#include "tools/query/session.hpp"

namespace psidex::cli {
namespace {

constexpr std::uint64_t kDefaultSpanSources = 3;
constexpr std::uint64_t kMaxSpanSources = 100'000;

class SpanPrinter {
 public:
  SpanPrinter(const Arguments& arguments, const SpanOptions& options, const Index& index,
              Output& out)
      : out_(out), options_(options), reader_(index) {
    if (arguments.has("json")) json_.emplace(out);
  }

  void print_span(const SpanQuery& query, const Span& span) {
    if (!json_) return print_fields(query, {span.start, span.end, span.count});
    write_span(open(query), reader_, span, options_).close();
  }

  void print_coverage(const SpanQuery& query, std::uint64_t covered) {
    if (!json_) return print_fields(query, {covered, query.length});
    open(query).number("covered", covered).number("length", query.length).close();
  }

 private:
  JsonWriter& open(const SpanQuery& query) {
    return json_->open().bytes("query", query.name).number("query_number", query.number);
  }

  void print_fields(const SpanQuery& query, std::initializer_list<std::uint64_t> numbers) {
    label_.clear();
    append_escaped(label_, query.name, {.field = true, .controls = out_.terminal()});
    out_.write(label_);
    for (const std::uint64_t number : numbers) {
      out_.put('\t');
      out_.number(number);
    }
    out_.put('\n');
  }

  Output& out_;
  SpanOptions options_;
  Reader reader_;
  std::optional<JsonWriter> json_;
  std::string label_;
};

}  // namespace

int run_spans(const Arguments& arguments, Output& out) {
  const std::optional<std::uint64_t> min_length = arguments.number("min-length", 1);
  if (!min_length) {
    arguments.refuse("spans needs --min-length N, such as 31 for reads or 50 for text");
  }
  refuse_together(arguments, "sources", {"coverage"});
  if (arguments.has("sources") && !arguments.has("json"))
    arguments.refuse("--sources needs --json");
  const std::optional<std::uint64_t> sources = arguments.number("sources", 0, kMaxSpanSources);
  const InputOptions input = input_options(arguments);
  const QueryOptions options = query_options(arguments);
  const bool coverage = arguments.has("coverage");

  const Session session(arguments);
  const Index& index = session.index();
  const bool cites = arguments.has("json") && !coverage && index.info().locate != LocateKind::kNone;
  const SpanOptions spans{.min_length = *min_length,
                          .both_strands = arguments.has("both-strands"),
                          .sources = sources.value_or(cites ? kDefaultSpanSources : 0)};
  Tally tally;
  {
    SpanPrinter printer(arguments, spans, index, out);
    const auto on_span = [&](const SpanQuery& query, const Span& span) {
      ++tally.occurrences;
      if (!coverage) printer.print_span(query, span);
      return true;
    };
    const auto on_coverage = [&](const SpanQuery& query, std::uint64_t covered) {
      ++tally.queries;
      if (coverage) printer.print_coverage(query, covered);
      return true;
    };
    SpanSearch search(index, spans, {on_span, on_coverage}, options);
    const InputSummary summary = read_queries(
        search, index, {arguments.operands().begin() + 1, arguments.operands().end()}, input,
        [](std::string_view message) { say("warning: " + std::string(message)); });
    out.flush();
    for (const std::string& note : summary.notes) {
      if (std::ranges::count(summary.warnings, note) == 0) say("note: " + note);
    }
  }
  session.finish(out, tally);
  return tally.exit_code();
}

}  // namespace psidex::cli
