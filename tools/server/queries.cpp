#include "tools/server/queries.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "io/utf8.hpp"
#include "tools/output/json_forms.hpp"
#include "tools/output/passage_printer.hpp"
#include "tools/query/patterns.hpp"
#include "tools/query/query_flags.hpp"
#include "tools/server/http.hpp"

namespace psidex::server {
namespace {

using cli::Arguments;
using cli::JsonWriter;

constexpr std::uint64_t kDefaultColumns = 1000;
constexpr std::uint64_t kMaxColumns = 64 << 10;
constexpr std::uint64_t kMaxContextBytes = 32 << 10;
constexpr std::uint64_t kMaxContextLines = 1000;
constexpr std::uint64_t kDefaultSources = 3;
constexpr std::uint64_t kMaxSources = 100;
constexpr std::uint64_t kExtractPageBytes = 1 << 20;

Query whole_query(const Arguments& arguments, bool within_lines = false) {
  cli::refuse_together(arguments, "ignore-case", {"smart-case"});
  Query query = cli::query_of(arguments);
  if (arguments.has("pattern"))
    query.patterns = cli::Patterns(arguments, within_lines).all().patterns;
  return query;
}

void write_passage(JsonWriter& json, Reader& reader, std::string_view key,
                   const cli::Passage& passage) {
  cli::PassagePrinter(reader).print(json, key, passage);
}

DocumentSink document_sink(Answer& answer, bool with_matches) {
  return [&answer, with_matches](std::uint64_t document, std::uint64_t matches) {
    return answer.add([&](JsonWriter& json) {
      cli::write_document(json, answer.reader(), document,
                          with_matches ? std::optional(matches) : std::nullopt);
    });
  };
}

std::uint64_t requested_document(const Arguments& arguments, Answer& answer) {
  const std::optional<std::uint64_t> number = arguments.number("doc");
  const std::optional<std::string> name = arguments.text("name");
  if (!number && !name) arguments.refuse(R"(extract needs "name" or "doc")");
  if (number && *number >= answer.index().document_count()) {
    throw Refusal(404, fmt::format("there is no document {}", *number));
  }
  if (!name) return *number;
  const std::vector<std::uint64_t> named =
      answer.index().find_documents(*name, answer.options().reads);
  if (named.empty()) throw Refusal(404, fmt::format("no document is named '{}'", *name));
  if (number ? std::ranges::binary_search(named, *number) : named.size() == 1)
    return number.value_or(named.front());
  throw Refusal(409, number ? fmt::format("document {} is not named '{}'", *number, *name)
                            : fmt::format("{} documents are named '{}'; add \"doc\", such as {}",
                                          named.size(), *name, named.front()));
}

}  // namespace

void answer_count(const Arguments& arguments, Answer& answer) {
  QueryOptions options = answer.options();
  options.limit = arguments.number("limit").value_or(kAll);
  options.sorted = false;
  const std::vector<std::uint64_t> counts =
      answer.index().count_hits(whole_query(arguments), options);
  JsonWriter& json = answer.json();
  json.number("count", std::accumulate(counts.begin(), counts.end(), std::uint64_t{0}))
      .open_array("counts");
  for (const std::uint64_t count : counts) json.number({}, count);
  json.close();
}

void answer_locate(const Arguments& arguments, Answer& answer) {
  const Query query = whole_query(arguments);
  const std::optional<std::uint64_t> context = arguments.number("context", 0, kMaxContextBytes);
  Reader& reader = answer.reader();
  const auto write = [&](JsonWriter& json, const Hit& hit) {
    const auto [document, offset] = hit.place;
    cli::write_name(json, reader, document).number("offset", offset).number("length", hit.length);
    if (query.both_strands) json.text("strand", hit.reverse ? "-" : "+");
    if (query.mismatches > 0) json.number("mismatches", hit.mismatches);
    if (context) {
      const std::uint64_t begin = offset - std::min(offset, *context);
      const std::uint64_t end = std::min(offset + std::min(hit.length, kMaxRequestBytes) + *context,
                                         reader.document(document).length);
      write_passage(json.number("context_offset", begin), reader, "context",
                    {document, begin, end});
    }
    json.provenance(reader.provenance(document));
  };
  const auto add = [&](std::size_t, std::span<const Hit> hits) {
    return std::ranges::all_of(hits, [&](const Hit& hit) {
      return answer.add([&](JsonWriter& json) { write(json, hit); });
    });
  };
  answer.page("matches", [&] { answer.index().locate_hits(query, add, answer.options()); });
}

void answer_grep(const Arguments& arguments, Answer& answer) {
  cli::refuse_together(arguments, "count",
                       {"context", "before-context", "after-context", "max-columns"});
  const Query query = whole_query(arguments, /*within_lines=*/true);
  const auto lines = [&](std::string_view key) {
    return arguments.number(key, 0, kMaxContextLines);
  };
  const GrepOptions grep{
      .invert = arguments.has("invert-match"),
      .before = lines("before-context").value_or(lines("context").value_or(0)),
      .after = lines("after-context").value_or(lines("context").value_or(0)),
      .max_lines = arguments.number("max-count").value_or(kAll),
      .max_columns = arguments.number("max-columns", 1, kMaxColumns).value_or(kDefaultColumns)};
  if (arguments.has("count")) {
    return answer.page("documents", [&] {
      answer.index().count_lines(query, document_sink(answer, true), grep, answer.options());
    });
  }
  std::vector<Hit> shown;
  const auto add = [&](const GrepLine& line) {
    if (line.first) shown.clear();
    std::ranges::copy_if(line.hits, std::back_inserter(shown), [&](const Hit& hit) {
      return hit.place.offset <= line.end && shown.size() <= kMaxColumns;
    });
    return !line.last || answer.add([&](JsonWriter& json) {
      json.bytes("name", line.name)
          .number("document", line.document)
          .number("line", line.line.number);
      json.number("offset", line.begin).boolean("match", line.selected);
      json.number("line_offset", line.line.offset).number("line_length", line.line.length);
      write_passage(json, answer.reader(), "text",
                    {line.document, line.begin, line.end, line.text});
      json.open_array("matches");
      for (const Hit& hit : shown)
        json.open().number("offset", hit.place.offset).number("length", hit.length).close();
      json.close().provenance(answer.reader().provenance(line.document));
    });
  };
  answer.page("lines", [&] { answer.index().grep(query, add, grep, answer.options()); });
}

void answer_documents(const Arguments& arguments, Answer& answer) {
  const Query query = whole_query(arguments);
  std::vector<std::string> without;
  for (const std::string& word : arguments.all("not"))
    without.push_back(cli::decode_pattern(arguments, word));
  answer.page("documents", [&] {
    QueryOptions options = answer.options();
    options.likely_hits = kAll;
    answer.index().documents_with(query, without, document_sink(answer, !query.patterns.empty()),
                                  options);
  });
}

void answer_spans(const Arguments& arguments, Answer& answer) {
  std::string text = *arguments.text("text");
  if (!text.empty()) text = cli::decode_pattern(arguments, text);
  const bool locates = answer.index().info().locate != LocateKind::kNone;
  const SpanOptions spans{
      .min_length = *arguments.number("min-length", 1),
      .both_strands = arguments.has("both-strands"),
      .sources =
          arguments.number("sources", 0, kMaxSources).value_or(locates ? kDefaultSources : 0)};
  // The coverage is that of all pages, so the search goes on past this one.
  const auto add = [&](const SpanQuery&, const Span& span) {
    answer.add([&](JsonWriter& json) { cli::write_span(json, answer.reader(), span, spans); });
    return true;
  };
  std::uint64_t covered = 0;
  const auto cover = [&](const SpanQuery&, std::uint64_t bytes) {
    covered = bytes;
    return true;
  };
  answer.page("spans", [&] {
    SpanSearch search(answer.index(), spans, {add, cover}, answer.options());
    search.append(text);
    search.end_query();
    search.flush();
  });
  answer.json().number("covered", covered).number("length", text.size());
}

void answer_next(const Arguments& arguments, Answer& answer) {
  const NextBytes next =
      answer.index().next(cli::decode_pattern(arguments, *arguments.text("pattern")),
                          arguments.has("backoff"), answer.options());
  JsonWriter& json = answer.json();
  json.number("total", next.count)
      .number("suffix_length", next.suffix_length)
      .open_array("continuations");
  for (const Continuation& each : next.continuations) {
    json.open().text("byte", cli::label_of(each)).number("count", each.count).close();
  }
  json.close();
}

void answer_repeats(const Arguments& arguments, Answer& answer) {
  const auto add = [&](const Repeat& repeat) {
    return answer.add([&](JsonWriter& json) { cli::write_repeat(json, answer.reader(), repeat); });
  };
  answer.page("repeats", [&] {
    answer.index().repeats(
        *arguments.number("min-length", 1), add,
        {arguments.has("keep-first"), answer.options().reads, answer.options().stop});
  });
}

void answer_extract(const Arguments& arguments, Answer& answer) {
  const std::uint64_t document = requested_document(arguments, answer);
  Reader& reader = answer.reader();
  const std::uint64_t size = reader.document(document).length;
  const std::uint64_t first = arguments.number("offset", 0, size).value_or(0);
  const std::uint64_t last =
      first + std::min(arguments.number("length").value_or(kAll), size - first);
  const std::uint64_t begin = std::clamp(answer.start(), first, last);
  std::string text;
  reader.extract(document, begin, std::min(last - begin, kExtractPageBytes + 1),
                 [&](std::string_view bytes) {
                   text += bytes;
                   return true;
                 });
  if (text.size() > kExtractPageBytes) {
    // Pages of UTF-8 are UTF-8.
    std::size_t end = kExtractPageBytes;
    while (end + 3 > kExtractPageBytes && io::is_utf8_continuation(text[end])) --end;
    text.resize(end);
  }
  JsonWriter& json =
      cli::write_document(answer.json(), reader, document, std::nullopt).number("offset", begin);
  if (begin < size) json.number("line", reader.line_at({document, begin}).number);
  json.bytes("text", text);
  answer.write_next(begin + text.size() < last ? std::optional(begin + text.size()) : std::nullopt);
}

void answer_info(const Arguments& /*arguments*/, Answer& answer) {
  cli::write_info(answer.json(), answer.index().info());
}

}  // namespace psidex::server
