#include "tools/results/query_run.hpp"

#include <algorithm>

namespace psidex::cli {
namespace {

constexpr std::uint64_t kDefaultSpanSources = 3;
constexpr std::size_t kMaxServedHitsOfLine = (std::size_t{64} << 10) + 1;

}  // namespace

QueryRun::QueryRun(const Request& asked, Index on, const Stop& stop)
    : Serialiser(asked, std::move(on), stop), query(asked.query), options(asked.run) {
  options.reads = &reads_;
  options.stop = stop;
}

bool QueryRun::add_hit(std::size_t pattern, const Hit& hit) {
  return add([&](RecordWriter& out) {
    write_hit(out, hit);
    write_cigar(out, query.patterns[pattern], hit);
  });
}

void QueryRun::add_hits() {
  const auto sink = [&](std::size_t pattern, std::span<const Hit> hits) {
    return std::ranges::all_of(hits, [&](const Hit& hit) { return add_hit(pattern, hit); });
  };
  index.locate_hits(query, sink, options);
}

void QueryRun::add_lines() {
  // The library passes a line with very many hits several times, each time with the next hits.
  std::vector<Hit> hits;
  std::uint64_t hits_of_line = 0;
  const auto sink = [&](GrepLine line) {
    if (line.first) hits.clear();
    hits_of_line = (line.first ? 0 : hits_of_line) + line.hits.size();
    std::ranges::copy_if(line.hits, std::back_inserter(hits), [&](const Hit& hit) {
      return !request.is(kHttp) ||
             (hit.place.offset <= line.end && hits.size() < kMaxServedHitsOfLine);
    });
    line.hits = hits;
    return !line.last || add([&](RecordWriter& out) {
      write_line(out, line);
      if (request.is(kHttp)) out.number("line_matches", hits_of_line);
    });
  };
  index.grep(query, sink, request.grep, options);
}

void QueryRun::add_line_counts() {
  const auto sink = [&](std::uint64_t number, std::uint64_t lines) {
    return add([&](RecordWriter& out) { write_document(out, number, lines); });
  };
  index.count_lines(query, sink, request.grep, options);
}

std::uint64_t QueryRun::add_documents() {
  const auto sink = [&](std::uint64_t number, std::uint64_t hits) {
    const auto matches = request.is(kDocs) ? std::optional(hits) : std::nullopt;
    return add([&](RecordWriter& out) { write_document(out, number, matches); });
  };
  options.likely_hits = kAll;  // Even the first document needs all of its hits counted.
  return index.documents_with(query, request.without, sink, options);
}

std::uint64_t QueryRun::add_groups() {
  const auto sink = [&](const Group& group) {
    return add([&](RecordWriter& out) {
      out.bytes("value", group.value);
      // Columns have only the counts of the patterns, and no brackets.
      const bool nests = !request.is(kCli) || request.output.json;
      if (nests) out.number("count", group.count).open_array("counts");
      for (const std::uint64_t count : group.counts) out.number({}, count);
      if (nests) out.close();
    });
  };
  return index.count_by(query, request.group_by.value_or(""), sink, options);
}

std::uint64_t QueryRun::add_repeats() {
  const auto sink = [&](const Repeat& repeat) {
    return add([&](RecordWriter& out) {
      write_name(out, repeat.document).number("start", repeat.begin).number("end", repeat.end);
    });
  };
  // The command's cap also covers the block cache and the program itself.
  constexpr std::uint64_t kCommandMemory = std::uint64_t{8} << 20;
  const BuildOptions& given = request.build;
  const std::uint64_t beside = request.is(kCli) ? kCommandMemory + request.cache.value_or(0) : 0;
  const std::uint64_t memory = given.memory == 0 ? 0 : std::max(given.memory, beside + 1) - beside;
  return index.repeats(request.min_length, sink,
                       {request.keep_first, options.reads, options.stop, request.align, memory,
                        request.is(kHttp) ? options.threads : given.threads, given.tmp});
}

SpanOptions QueryRun::span_options() const {
  const bool cites =
      request.output.json && !request.output.coverage && index.info().locate != LocateKind::kNone;
  return {request.min_length, query.both_strands,
          request.sources.value_or(cites ? kDefaultSpanSources : 0)};
}

ReadCounts QueryRun::reads() const {
  ReadCounts reads = reads_;
  if (reader_) reads += reader_->reads();
  return reads;
}

}  // namespace psidex::cli
