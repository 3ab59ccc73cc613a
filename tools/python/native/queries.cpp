#include <algorithm>
#include <map>
#include <utility>

#include "psidex/query_files.hpp"
#include "tools/python/native/gil.hpp"
#include "tools/python/native/open_index.hpp"
#include "tools/python/native/request.hpp"

// Each query gives tuples of values, in the order of the fields of its class in psidex/_types.py.

namespace psidex::python {
namespace {

/// Ctrl-C waits for this long at most.
constexpr std::chrono::milliseconds kQuickCountTime(50);

nb::tuple match_values(const std::string& name, const Hit& hit) {
  return nb::make_tuple(to_str(name), hit.place.document, hit.place.offset, hit.length, hit.reverse,
                        hit.mismatches);
}

bool give_match(Inquiry& ask, const Hit& hit) {
  const std::string& name = ask.name_of(hit.place.document);
  return ask.channel.give(name.size(), [name, hit] { return match_values(name, hit); });
}

bool give_bytes(Inquiry& ask, std::string_view bytes) {
  return ask.channel.give(bytes.size(),
                          [own = std::string(bytes)] { return nb::make_tuple(to_bytes(own)); });
}

template <class... Numbers>
bool give_numbers(Inquiry& ask, Numbers... numbers) {
  return ask.channel.give(0, [=] { return nb::make_tuple(numbers...); });
}

/// The document's name and number, and then the others.
template <class... Numbers>
bool give_named(Inquiry& ask, std::uint64_t document, Numbers... numbers) {
  const std::string& name = ask.name_of(document);
  return ask.channel.give(name.size(),
                          [=] { return nb::make_tuple(to_str(name), document, numbers...); });
}

/// As the memory of a NumPy array.
template <class Row>
bool give_rows(Inquiry& ask, const std::vector<Row>& rows) {
  return give_bytes(ask, {reinterpret_cast<const char*>(rows.data()), rows.size() * sizeof(Row)});
}

void ask_locate(Inquiry& ask) {
  const auto sink = [&](std::size_t, std::span<const Hit> hits) {
    return std::ranges::all_of(hits, [&](const Hit& hit) { return give_match(ask, hit); });
  };
  ask.index.locate_hits(ask.query, sink, ask.options);
}

void ask_locate_many(Inquiry& ask) {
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
    return rows.size() < kRowsAtOnce || give_rows(ask, std::exchange(rows, {}));
  };
  ask.index.locate_hits(ask.query, sink, ask.options);
  give_rows(ask, rows);
}

void ask_grep(Inquiry& ask) {
  std::vector<Hit> hits;
  const auto sink = [&](const GrepLine& found) {
    hits.insert(hits.end(), found.hits.begin(), found.hits.end());
    if (!found.last) return true;
    std::string text = found.text
                           ? std::string(*found.text)
                           : ask.index.extract(found.document, found.begin, found.end - found.begin,
                                               ask.options.reads, ask.options.stop);
    const std::size_t bytes = text.size() + found.name.size() + hits.size() * sizeof(Hit);
    return ask.channel.give(bytes, [name = std::string(found.name), document = found.document,
                                    line = found.line, own = std::move(text), begin = found.begin,
                                    selected = found.selected, all = std::exchange(hits, {})] {
      nb::list matches;
      for (const Hit& hit : all) matches.append(match_values(name, hit));
      return nb::make_tuple(to_str(name), document, line.number, line.offset, line.length,
                            to_bytes(own), begin, selected, matches);
    });
  };
  ask.index.grep(ask.query, sink, ask.request.grep, ask.options);
}

void ask_line_at(Inquiry& ask) {
  const std::uint64_t document = ask.document();
  const Line line = ask.reader().line_at({document, ask.request.place.offset});
  std::string text;
  ask.reader().extract(document, line.offset, line.length, [&](std::string_view piece) {
    text += piece;
    return true;
  });
  ask.channel.give(0, [name = ask.name_of(document), document, line, own = std::move(text)] {
    return nb::make_tuple(to_str(name), document, line.number, line.offset, line.length,
                          to_bytes(own), line.offset);
  });
}

/// Gives each query with its spans.
class SpanCollector final : public DocumentWriter {
 public:
  explicit SpanCollector(Inquiry& ask)
      : ask_(ask), search_(ask.index, ask.request.spans, sinks(), ask.options) {}

  [[nodiscard]] SpanSearch& search() { return search_; }

  void append(std::string_view bytes) override { search_.append(bytes); }
  void end_document(std::string_view name, const Provenance&) override { search_.end_query(name); }

 private:
  [[nodiscard]] SpanSinks sinks() {
    SpanSinks both{.coverage = [this](const SpanQuery& query, std::uint64_t covered) {
      return give(query, covered);
    }};
    if (ask_.request.coverage) return both;
    both.span = [this](const SpanQuery&, const Span& span) {
      spans_.push_back(span);
      for (const Hit& hit : span.sources) names_.push_back(ask_.name_of(hit.place.document));
      return true;
    };
    return both;
  }

  bool give(const SpanQuery& query, std::uint64_t covered) {
    const std::size_t bytes = query.name.size() + (spans_.size() + names_.size()) * sizeof(Span);
    return ask_.channel.give(
        bytes, [name = std::string(query.name), number = query.number, length = query.length,
                covered, spans = std::exchange(spans_, {}), names = std::exchange(names_, {})] {
          nb::list made;
          auto source_name = names.begin();
          for (const Span& span : spans) {
            nb::list sources;
            for (const Hit& hit : span.sources) sources.append(match_values(*source_name++, hit));
            made.append(nb::make_tuple(span.start, span.end, span.count, sources));
          }
          return nb::make_tuple(to_str(name), number, length, covered, made);
        });
  }

  Inquiry& ask_;
  std::vector<Span> spans_;
  /// Of their sources.
  std::vector<std::string> names_;
  SpanSearch search_;
};

void ask_spans(Inquiry& ask) {
  SpanCollector collector(ask);
  if (!ask.request.files.empty()) {
    read_queries(collector.search(), ask.index, ask.request.files, ask.request.input,
                 [&](std::string_view message) { ask.channel.warn(message); });
  } else if (ask.query.patterns.empty()) {
    ask.channel.pull_documents(collector);
  } else {
    collector.write({}, ask.pattern());
  }
  collector.search().flush();
}

void ask_next(Inquiry& ask) {
  ask.channel.give(0, [next = ask.index.next(ask.pattern(), ask.request.backoff, ask.options)] {
    nb::dict counts;
    for (const auto& [byte, count] : next.continuations) {
      const char letter = static_cast<char>(byte.value_or(0));
      counts[to_bytes({&letter, byte ? 1U : 0U})] = count;
    }
    return nb::make_tuple(next.suffix_length, next.count, counts);
  });
}

void ask_repeats(Inquiry& ask) {
  const auto sink = [&](const Repeat& repeat) {
    return give_named(ask, repeat.document, repeat.begin, repeat.end);
  };
  ask.index.repeats(ask.request.spans.min_length, sink,
                    {ask.request.keep_first, ask.options.reads, ask.options.stop});
}

void ask_verify(Inquiry& ask) {
  const VerifyOptions options{ask.request.deep, ask.options.reads, ask.options.stop};
  ask.channel.give(0, [report = ask.index.verify(options)] {
    nb::list messages;
    for (const std::string& message : report.messages) messages.append(to_str(message));
    return nb::make_tuple(report.pages, report.faults, nb::tuple(messages));
  });
}

void ask_children(Inquiry& ask) {
  const SuffixRange& rows = ask.request.range;
  SuffixTree(ask.index, rows.shard, ask.options.stop)
      .children({rows.begin, rows.end, ask.request.depth}, [&](const SuffixTree::Node& child) {
        return give_numbers(ask, child.begin, child.end, child.depth);
      });
}

DocumentSink counts_to(Inquiry& ask) {
  return [&ask](std::uint64_t document, std::uint64_t count) {
    return give_named(ask, document, count);
  };
}

bool give_document(Inquiry& ask, std::uint64_t number) {
  return give_named(ask, number, ask.reader().document(number).length);
}

struct QueryKind {
  std::string_view name;
  void (*run)(Inquiry&);
};

constexpr QueryKind kQueryKinds[] = {
    {"count_many",
     [](Inquiry& ask) { give_rows(ask, ask.index.count_hits(ask.query, ask.options)); }},
    {"count_other_forms",
     [](Inquiry& ask) { give_numbers(ask, ask.index.count_other_forms(ask.query, ask.options)); }},
    {"locate", ask_locate},
    {"locate_many", ask_locate_many},
    {"grep", ask_grep},
    {"count_lines",
     [](Inquiry& ask) {
       ask.index.count_lines(ask.query, counts_to(ask), ask.request.grep, ask.options);
     }},
    {"docs",
     [](Inquiry& ask) {
       ask.index.documents_with(ask.query, ask.request.without, counts_to(ask), ask.options);
     }},
    {"spans", ask_spans},
    {"next", ask_next},
    {"repeats", ask_repeats},
    {"extract",
     [](Inquiry& ask) {
       ask.reader().extract(ask.document(), ask.request.place.offset, ask.request.length,
                            [&](std::string_view bytes) { return give_bytes(ask, bytes); });
     }},
    {"line_at", ask_line_at},
    {"document", [](Inquiry& ask) { give_document(ask, ask.document()); }},
    {"documents",
     [](Inquiry& ask) {
       const auto sink = [&](std::uint64_t number, std::uint64_t) {
         return give_document(ask, number);
       };
       ask.index.documents_with(ask.query, {}, sink, ask.options);
     }},
    {"find_documents",
     [](Inquiry& ask) {
       for (const auto number : ask.index.find_documents(ask.pattern(), ask.options.reads)) {
         give_numbers(ask, number);
       }
     }},
    {"provenance",
     [](Inquiry& ask) {
       ask.channel.give(0, [kept = ask.index.provenance(ask.document(), ask.options.reads)] {
         return nb::make_tuple(to_str(kept.file), to_str(kept.fields));
       });
     }},
    {"path_of",
     [](Inquiry& ask) {
       give_bytes(ask, ask.index.path_of(ask.document(), ask.options.reads).native());
     }},
    {"suffix_ranges",
     [](Inquiry& ask) {
       for (const SuffixRange& rows : ask.index.suffix_ranges(ask.pattern(), ask.options)) {
         give_numbers(ask, rows.shard, rows.begin, rows.end);
       }
     }},
    {"suffixes",
     [](Inquiry& ask) {
       const auto sink = [&](std::span<const Match> cells) {
         return give_rows(ask, std::vector(cells.begin(), cells.end()));
       };
       ask.index.suffixes(ask.request.range, sink, ask.options.reads, ask.options.stop);
     }},
    {"row_of",
     [](Inquiry& ask) {
       const SuffixRange row =
           ask.index.row_of({ask.document(), ask.request.place.offset}, ask.options.reads);
       give_numbers(ask, row.shard, row.begin, row.end);
     }},
    {"children", ask_children},
    {"verify", ask_verify},
};

}  // namespace

Work query_work(const OpenIndex& open, std::string_view name, const Keywords& keywords) {
  const auto* const kind = std::ranges::find(kQueryKinds, name, &QueryKind::name);
  if (kind == std::end(kQueryKinds)) throw std::logic_error("no query is " + std::string(name));
  // The index is let go before the use ends.
  struct Call {
    OpenIndex::Use use;
    Index index;
    Request request;
  };
  return
      [kind, call = Call{OpenIndex::Use(open), open.index, Request(keywords)}](Channel& channel) {
        Inquiry inquiry(call.index, call.request, channel);
        kind->run(inquiry);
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
