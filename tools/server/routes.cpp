#include "tools/server/routes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "io/utf8.hpp"
#include "tools/results/traces.hpp"
#include "tools/server/answer.hpp"

namespace psidex::server {
namespace {

constexpr std::uint64_t kExtractPageBytes = 1 << 20;

void answer_count(Answer& answer) {
  if (answer.request.group_by) {
    std::uint64_t hits = 0;
    answer.page("groups", [&](Answer&) { hits = answer.add_groups(); });
    answer.json().number("count", hits);
    return;
  }
  const std::vector<std::uint64_t> counts = answer.index.count_hits(answer.query, answer.options);
  answer.json().number("count", std::accumulate(counts.begin(), counts.end(), std::uint64_t{0}));
  answer.write_numbers("counts", counts);
}

/// Adds the hits that start in the request's range of one document.
void add_hits_in_range(Answer& answer) {
  const cli::Request& request = answer.request;
  const Match begin{answer.document(), request.offset};
  const Match end{begin.document,
                  begin.offset + std::min(request.length.value_or(kAll), kAll - begin.offset)};
  // The name narrows the search. Other documents may have it too.
  answer.query.where.push_back(
      fmt::format("@name=\"{}\"", answer.reader().document(begin.document).name));
  const auto sink = [&](std::size_t pattern, std::span<const Hit> hits) {
    return std::ranges::all_of(hits, [&](const Hit& hit) {
      return hit.place < begin || (hit.place < end && answer.add_hit(pattern, hit));
    });
  };
  answer.index.locate_hits(answer.query, sink, answer.options);
}

void answer_locate(Answer& answer) {
  const cli::Request& request = answer.request;
  if (request.document_number) {
    if (request.has("sample")) request.refuse(R"("doc" cannot go with "sample")");
    return answer.page("matches", add_hits_in_range);
  }
  if (request.has("offset") || request.length)
    request.refuse(R"("offset" and "length" need "doc")");
  answer.page("matches", &Answer::add_hits);
}

void answer_documents(Answer& answer) { answer.page("documents", &Answer::add_documents); }
void answer_repeats(Answer& answer) { answer.page("repeats", &Answer::add_repeats); }

void answer_grep(Answer& answer) {
  if (answer.request.output.line_counts) return answer.page("documents", &Answer::add_line_counts);
  answer.page("lines", &Answer::add_lines);
}

void answer_spans(Answer& answer) {
  // The coverage is that of all pages, so the search goes on past this page.
  const auto add = [&](const SpanQuery&, const Span& span) {
    answer.add([&](cli::RecordWriter& json) { answer.write_span(json, span); });
    return true;
  };
  std::uint64_t covered = 0;
  std::uint64_t length = 0;
  const auto cover = [&](const SpanQuery& query, std::uint64_t bytes) {
    covered = bytes;
    length = query.length;
    return true;
  };
  answer.page("spans", [&](Answer&) {
    SpanSearch search(answer.index, answer.span_options(), {add, cover}, answer.options);
    if (!answer.query.patterns.empty()) search.append(answer.query.patterns.front());
    search.end_query();
    search.flush();
  });
  answer.json().number("covered", covered).number("length", length);
}

void answer_trace(Answer& answer) {
  const std::string text = answer.query.patterns.empty() ? "" : answer.query.patterns.front();
  cli::write_trace(answer, answer.json(),
                   answer.index.trace(text, cli::trace_options(answer), answer.options));
}

void answer_next(Answer& answer) {
  const std::string& pattern = answer.query.patterns.front();
  cli::write_next_bytes(answer.json(),
                        answer.index.next(pattern, answer.request.backoff, answer.options));
}

void answer_extract(Answer& answer) {
  const std::uint64_t document = answer.document();
  Reader& reader = answer.reader();
  const std::uint64_t size = reader.document(document).length;
  const std::uint64_t first = answer.request.offset;
  if (first > size) {
    answer.request.refuse(fmt::format("\"offset\" is past the document's end, at {}", size));
  }
  const std::uint64_t last = first + std::min(answer.request.length.value_or(kAll), size - first);
  const std::uint64_t begin = std::clamp(answer.start(), first, last);
  std::string text = answer.extract(document, begin, std::min(last - begin, kExtractPageBytes + 1));
  if (text.size() > kExtractPageBytes) {
    // A page ends between characters, so that each page of a UTF-8 text is UTF-8.
    std::size_t end = kExtractPageBytes;
    while (end + 3 > kExtractPageBytes && io::is_utf8_continuation(text[end])) --end;
    text.resize(end);
  }
  cli::JsonWriter& json = answer.json();
  answer.write_document(json, document, std::nullopt);
  json.number("offset", begin);
  if (begin < size) json.number("line", reader.line_at({document, begin}).number);
  json.bytes("text", text);
  answer.write_next(begin + text.size() < last ? std::optional(begin + text.size()) : std::nullopt);
}

void answer_info(Answer& answer) { cli::write_info(answer.json(), answer.index.info()); }

constexpr Route kRoutes[] = {
    {"count", cli::kCount, answer_count},       {"locate", cli::kLocate, answer_locate},
    {"grep", cli::kGrep, answer_grep},          {"docs", cli::kDocs, answer_documents},
    {"list", cli::kList, answer_documents},     {"spans", cli::kSpans, answer_spans},
    {"next", cli::kNext, answer_next},          {"repeats", cli::kRepeats, answer_repeats},
    {"extract", cli::kExtract, answer_extract}, {"info", cli::kInfo, answer_info},
    {"trace", cli::kTrace, answer_trace},
};

}  // namespace

std::span<const Route> all_routes() {
  static const std::vector<Route> all = [] {
    std::vector<Route> routes(std::begin(kRoutes), std::end(kRoutes));
    routes.insert(routes.end(), token_routes().begin(), token_routes().end());
    return routes;
  }();
  return all;
}

const Route* find_route(std::string_view path) {
  constexpr std::string_view kPrefix = "/api/";
  if (!path.starts_with(kPrefix)) return nullptr;
  const std::span<const Route> routes = all_routes();
  const auto found = std::ranges::find(routes, path.substr(kPrefix.size()), &Route::command);
  return found != routes.end() ? &*found : nullptr;
}

}  // namespace psidex::server
