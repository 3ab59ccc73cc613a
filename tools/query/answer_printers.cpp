#include "tools/query/answer_printers.hpp"

#include <algorithm>

namespace psidex::cli {
namespace {

/// The text of this many hits' contexts is requested ahead.
constexpr std::size_t kContextsAhead = 16;

}  // namespace

JsonWriter& AnswerPrinter::open_json(const PatternBatch& batch, std::size_t pattern) {
  json_.open();
  if (batch.lines[pattern] != 0) json_.number("pattern_line", batch.lines[pattern]);
  return batch.names[pattern].empty() ? json_ : json_.bytes("pattern_name", batch.names[pattern]);
}

void AnswerPrinter::print_count(const PatternBatch& batch, std::size_t pattern,
                                std::uint64_t count) {
  if (request_.output.json) {
    open_json(batch, pattern)
        .bytes("pattern", batch.patterns[pattern])
        .number("count", count)
        .close();
  } else {
    columns_.number({}, count).close();
  }
}

void AnswerPrinter::print_hits(const PatternBatch& batch, std::size_t pattern,
                               std::span<const Hit> hits) {
  std::string label;
  if (!batch.names[pattern].empty()) {
    label = escaped(batch.names[pattern], columns_.escaping());
  } else if (request_.output.bed) {
    label = escaped(batch.patterns[pattern], columns_.escaping());
  } else if (batch.lines[pattern] != 0) {
    label = std::to_string(batch.lines[pattern]);
  }
  std::size_t requested = request_.output.context ? 1 : hits.size();
  for (std::size_t i = 0; i < hits.size(); ++i) {
    for (; requested < std::min(hits.size(), i + kContextsAhead); ++requested) {
      serialiser_.reader().prefetch(hits[requested].place);
    }
    if (request_.output.json) {
      serialiser_.write_hit(open_json(batch, pattern), hits[i], batch.patterns[pattern].size());
      json_.close();
    } else {
      print_columns(label, hits[i]);
    }
  }
}

void AnswerPrinter::print_columns(std::string_view label, const Hit& hit) {
  const auto& document = serialiser_.cached(hit.place.document, columns_.escaping());
  const bool bed = request_.output.bed;
  if (!bed && !label.empty()) columns_.raw(label);
  columns_.raw(document.name).number({}, hit.place.offset);
  if (bed) {
    columns_.number({}, hit.place.offset + hit.length).raw(label).number({}, hit.mismatches);
  } else if (request_.query.regex) {
    columns_.number({}, hit.length);
  }
  if (bed || request_.query.both_strands) columns_.raw(hit.reverse ? "-" : "+");
  if (request_.output.context) {
    columns_.passage({}, serialiser_.reader(), serialiser_.in_context(hit, document.length));
  }
  columns_.close();
}

}  // namespace psidex::cli
