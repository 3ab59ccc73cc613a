#include <algorithm>
#include <utility>

#include "psidex/query_files.hpp"
#include "tools/python/native/calls.hpp"
#include "tools/python/native/gil.hpp"
#include "tools/results/query_run.hpp"
#include "tools/results/traces.hpp"

// Each query gives Records, from which psidex/_index.py makes the classes of psidex/_types.py.

namespace psidex::python {
namespace {

/// A count on Python's own thread delays Ctrl-C for this long at most.
constexpr std::chrono::milliseconds kQuickCountTime(50);

/// A run whose results, plans and reads go to a channel.
class ChannelRun final : public cli::QueryRun {
 public:
  ChannelRun(const cli::Request& asked, const Index& on, Channel& to)
      : QueryRun(asked, on, to.stop(asked.run.stop.deadline)), channel(to) {
    if (!asked.output.explain) return;
    query.explain = [&to](const Plan& plan) {
      using Field = Record::Field;
      to.tell("plan", {plan.pattern, plan.shard, plan.scans,
                       plan.candidates ? Field(*plan.candidates) : Field(nullptr), plan.reason});
    };
  }
  ~ChannelRun() { channel.reads = reads(); }

  bool add(const Fields& fields) override {
    Record record;
    fields(record);
    return channel.give(std::move(record));
  }
  bool give_bytes(std::string_view bytes) {
    return channel.give({Record::Bytes{std::string(bytes)}});
  }
  /// Gives the memory of a NumPy array.
  template <class Rows>
  bool give_array(const Rows& rows) {
    return give_bytes({reinterpret_cast<const char*>(rows.data()), std::span(rows).size_bytes()});
  }
  [[nodiscard]] const std::string& pattern() const { return query.patterns.at(0); }

  Channel& channel;
};

void ask_counts(ChannelRun& run) { run.give_array(run.index.count_hits(run.query, run.options)); }

void ask_locate_many(ChannelRun& run) {
  struct Row {
    std::uint64_t pattern, document, offset, length;
    std::uint8_t reverse, mismatches, padding[6];
  };
  constexpr std::size_t kRowsAtOnce = 4096;
  std::vector<Row> rows;
  const auto sink = [&](std::size_t pattern, std::span<const Hit> hits) {
    for (const auto& [place, length, reverse, mismatches] : hits) {
      rows.push_back({pattern, place.document, place.offset, length, reverse, mismatches, {}});
    }
    return rows.size() < kRowsAtOnce || run.give_array(std::exchange(rows, {}));
  };
  run.index.locate_hits(run.query, sink, run.options);
  run.give_array(rows);
}

void ask_line_at(ChannelRun& run) {
  const std::uint64_t document = run.document();
  const Line line = run.reader().line_at({document, run.request.offset});
  const std::string name = run.reader().document(document).name;
  const GrepLine whole{.document = document,
                       .name = name,
                       .line = line,
                       .selected = true,
                       .begin = line.offset,
                       .end = line.offset + line.length};
  run.add([&](cli::RecordWriter& out) { run.write_line(out, whole); });
}

/// Passes the documents that Python supplies to a SpanSearch or a TraceSearch, as its queries.
template <class Search>
class QueryFeeder final : public DocumentWriter {
 public:
  explicit QueryFeeder(Search& search) : search_(search) {}

  void append(std::string_view bytes) override { search_.append(bytes); }
  void end_document(std::string_view name, const Provenance&) override { search_.end_query(name); }

 private:
  Search& search_;
};

/// Runs a search on the call's queries: those of an iterable, one text, or those of files.
void answer_queries(ChannelRun& run, auto search) {
  QueryFeeder feeder(search);
  if (run.request.supplied_bytes) {
    run.channel.pull_documents(feeder);
  } else if (run.request.operands.empty()) {
    feeder.write({}, run.pattern());
  } else {
    read_queries(search, run.index, run.request.operands, run.request.build.input,
                 [&](std::string_view message) { run.channel.warn(message); });
  }
  search.flush();
}

/// Gives a record for each query: its spans if those are wanted, and then its coverage.
template <bool kWithSpans>
void ask_spans(ChannelRun& run) {
  Record record;
  SpanSinks sinks{.coverage = [&](const SpanQuery& query, std::uint64_t covered) {
    record.bytes({}, query.name)
        .number({}, query.number)
        .number({}, query.length)
        .number({}, covered);
    return run.channel.give(std::exchange(record, {}));
  }};
  if (kWithSpans) {
    sinks.span = [&](const SpanQuery&, const Span& span) {
      run.write_span(record.open(), span);
      record.close();
      return true;
    };
  }
  answer_queries(run, SpanSearch(run.index, run.span_options(), std::move(sinks), run.options));
}

void ask_traces(ChannelRun& run) {
  const auto give = [&](const Trace& trace) {
    Record record{trace.name, trace.number, Record::Bytes{trace.text}};
    cli::write_trace(run, record, trace);
    return run.channel.give(std::move(record));
  };
  answer_queries(run, TraceSearch(run.index, cli::trace_options(run), give, run.options));
}

void ask_next(ChannelRun& run) {
  const NextBytes next = run.index.next(run.pattern(), run.request.backoff, run.options);
  run.add([&](cli::RecordWriter& out) { cli::write_next_bytes(out, next); });
}

void ask_extract(ChannelRun& run) {
  run.reader().extract(run.document(), run.request.offset, run.request.length.value_or(kAll),
                       [&](std::string_view bytes) { return run.give_bytes(bytes); });
}

void ask_document(ChannelRun& run) {
  run.add([&](cli::RecordWriter& out) { run.write_document(out, run.document(), std::nullopt); });
}

void ask_find_documents(ChannelRun& run) {
  for (const std::uint64_t number :
       run.index.find_documents(run.pattern(), run.options.reads, run.options.stop)) {
    run.channel.give({number});
  }
}

void ask_provenance(ChannelRun& run) {
  const Provenance kept = run.reader().provenance(run.document());
  run.channel.give({kept.file, kept.fields});
}

void ask_provenances(ChannelRun& run) {
  for (const std::uint64_t number : run.request.document_numbers) {
    cli::require_document(run.request, run.index, number);
  }
  for (const Provenance& kept :
       run.index.provenances(run.request.document_numbers, run.options.reads, run.options.stop)) {
    if (!run.channel.give({kept.file, kept.fields})) return;
  }
}

void ask_suffix_ranges(ChannelRun& run) {
  for (const SuffixRange& rows : run.index.suffix_ranges(run.pattern(), run.options)) {
    run.channel.give({rows.shard, rows.begin, rows.end});
  }
}

void ask_suffixes(ChannelRun& run) {
  const auto sink = [&](std::span<const Match> cells) { return run.give_array(cells); };
  run.index.suffixes(run.request.rows, sink, run.options.reads, run.options.stop);
}

void ask_row_of(ChannelRun& run) {
  const SuffixRange row =
      run.index.row_of({run.document(), run.request.offset}, run.options.reads, run.options.stop);
  run.channel.give({row.shard, row.begin, row.end});
}

void ask_children(ChannelRun& run) {
  const SuffixRange& rows = run.request.rows;
  SuffixTree(run.index, rows.shard, run.options.stop)
      .children({rows.begin, rows.end, run.request.depth}, [&](const SuffixTree::Node& child) {
        return run.channel.give({child.begin, child.end, child.depth});
      });
}

void ask_verify(ChannelRun& run) {
  const VerifyReport report =
      run.index.verify({run.request.deep, run.options.reads, run.options.stop});
  run.add([&](cli::RecordWriter& out) { cli::write_verify_report(out, report); });
}

/// A method of psidex.Index, which takes the options of `scope` and those of every query.
struct QueryKind {
  std::string_view name;
  cli::Scope scope;
  void (*run)(ChannelRun&);
};

constexpr QueryKind kQueryKinds[] = {
    {"count", cli::kCount, ask_counts},
    {"count_many", cli::kCount, ask_counts},
    {"count_by", cli::kCount, [](ChannelRun& run) { run.add_groups(); }},
    {"count_other_forms", cli::kCount,
     [](ChannelRun& run) {
       run.channel.give({run.index.count_other_forms(run.query, run.options)});
     }},
    {"locate", cli::kLocate, [](ChannelRun& run) { run.add_hits(); }},
    {"locate_many", cli::kLocate, ask_locate_many},
    {"grep", cli::kGrep, [](ChannelRun& run) { run.add_lines(); }},
    {"count_lines", cli::kCountLines, [](ChannelRun& run) { run.add_line_counts(); }},
    {"docs", cli::kDocs, [](ChannelRun& run) { run.add_documents(); }},
    {"documents", cli::kList, [](ChannelRun& run) { run.add_documents(); }},
    {"spans", cli::kSpans, ask_spans<true>},
    {"spans_many", cli::kSpans | cli::kSpanFiles, ask_spans<true>},
    {"coverage", cli::kSpans | cli::kSpanFiles, ask_spans<false>},
    {"trace", cli::kTrace, ask_traces},
    {"trace_many", cli::kTrace | cli::kSpanFiles, ask_traces},
    {"next", cli::kNext, ask_next},
    {"repeats", cli::kRepeats, [](ChannelRun& run) { run.add_repeats(); }},
    {"verify", cli::kVerify, ask_verify},
    {"extract", 0, ask_extract},
    {"line_at", 0, ask_line_at},
    {"document", 0, ask_document},
    {"find_documents", 0, ask_find_documents},
    {"provenance", 0, ask_provenance},
    {"provenance_many", 0, ask_provenances},
    {"path_of", 0,
     [](ChannelRun& run) {
       run.give_bytes(
           run.index.path_of(run.document(), run.options.reads, run.options.stop).native());
     }},
    {"suffix_ranges", 0, ask_suffix_ranges},
    {"suffixes", 0, ask_suffixes},
    {"row_of", 0, ask_row_of},
    {"children", 0, ask_children},
};

}  // namespace

Work query_work(const OpenIndex& open, std::string_view name, const nb::dict& options,
                const nb::dict& operands) {
  const auto* const kind = std::ranges::find(kQueryKinds, name, &QueryKind::name);
  if (kind == std::end(kQueryKinds)) throw std::logic_error("no query is " + std::string(name));
  const auto request = request_of(kind->name, kind->scope | cli::kPythonQuery, options, operands);
  return [kind, request, held = open.held()](Channel& channel) {
    ChannelRun run(*request, held.index, channel);
    kind->run(run);
  };
}

nb::object quick_count(const OpenIndex& open, nb::handle pattern) {
  std::string_view bytes;
  if (PyBytes_Check(pattern.ptr())) {
    bytes = view_of(pattern);
  } else {
    Py_ssize_t size = 0;
    const char* const data = PyUnicode_AsUTF8AndSize(pattern.ptr(), &size);
    if (data == nullptr) {
      PyErr_Clear();
      return nb::none();
    }
    bytes = {data, static_cast<std::size_t>(size)};
  }
  std::uint64_t count = 0;
  try {
    const OpenIndex::Use use(open);
    const WithoutGil released;
    count =
        open.index.count(bytes, {.stop = {.deadline = Channel::Clock::now() + kQuickCountTime}});
  } catch (const TimedOut&) {
    return nb::none();
  }
  return nb::cast(count);
}

}  // namespace psidex::python
