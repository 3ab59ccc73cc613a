#include <algorithm>

#include "tools/query/session.hpp"

namespace psidex::cli {
namespace {

/// The text of this many hits' contexts is requested ahead.
constexpr std::size_t kContextsAhead = 16;

/// Opens an object with the keys that say where the pattern came from.
JsonWriter& open_json(JsonWriter& json, const PatternOrigin& origin) {
  json.open();
  if (origin.line != 0) json.number("pattern_line", origin.line);
  return origin.record.empty() ? json : json.bytes("pattern_name", origin.record);
}

/// `label` names the pattern. It is escaped, and empty where none is printed.
void print_columns(Session& session, std::string_view label, const Hit& hit) {
  const Request& request = session.request;
  ColumnWriter& columns = session.printer.columns;
  const auto& document = session.cached(hit.place.document, columns.escaping());
  const bool bed = request.output.bed;
  if (!bed && !label.empty()) columns.raw(label);
  columns.raw(document.name).number({}, hit.place.offset);
  if (bed) {
    columns.number({}, hit.place.offset + hit.length).raw(label).number({}, hit.mismatches);
  } else if (request.query.regex || request.query.loose || request.shows_edits()) {
    columns.number({}, hit.length);
  }
  if (bed || request.query.both_strands) columns.raw(hit.reverse ? "-" : "+");
  if (!bed && request.shows_edits()) columns.number({}, hit.mismatches);
  if (request.output.context) {
    columns.passage({}, session.reader(), session.in_context(hit, document.length));
  }
  columns.close();
}

}  // namespace

void print_count(Session& session, const PatternBatch& batch, std::size_t pattern,
                 std::uint64_t count) {
  if (session.request.output.json) {
    open_json(session.printer.json, batch.origins[pattern])
        .bytes("pattern", batch.patterns[pattern])
        .number("count", count)
        .close();
  } else {
    session.printer.columns.number({}, count).close();
  }
}

void print_hits(Session& session, const PatternBatch& batch, std::size_t pattern,
                std::span<const Hit> hits) {
  const PatternOrigin& origin = batch.origins[pattern];
  std::string label;
  if (!origin.record.empty()) {
    label = escaped(origin.record, session.printer.columns.escaping());
  } else if (session.request.output.bed) {
    label = escaped(batch.patterns[pattern], session.printer.columns.escaping());
  } else if (origin.line != 0) {
    label = std::to_string(origin.line);
  }
  std::size_t requested = session.request.output.context ? 1 : hits.size();
  for (std::size_t i = 0; i < hits.size(); ++i) {
    for (; requested < std::min(hits.size(), i + kContextsAhead); ++requested) {
      session.reader().prefetch(hits[requested].place);
    }
    if (session.request.output.json) {
      session.write_hit(open_json(session.printer.json, batch.origins[pattern]), hits[i],
                        batch.patterns[pattern].size());
      session.write_cigar(session.printer.json, batch.patterns[pattern], hits[i]);
      session.printer.json.close();
    } else {
      print_columns(session, label, hits[i]);
    }
  }
}

}  // namespace psidex::cli
