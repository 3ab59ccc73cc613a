#include "tools/output/json_forms.hpp"

#include <fmt/format.h>

#include "tools/arguments/table.hpp"

namespace psidex::cli {

JsonWriter& write_info(JsonWriter& json, const IndexInfo& info) {
  json.number("format_version", info.format_version)
      .number("documents", info.documents)
      .number("text_bytes", info.text_bytes)
      .number("shards", info.shards)
      .number("page_size", info.page_size)
      .number("cells_per_page", info.cells_per_page)
      .number("resident_bytes", info.resident_bytes)
      .open("bytes")
      .number("count", info.bytes.count)
      .number("locate", info.bytes.locate)
      .number("text", info.bytes.text)
      .number("documents", info.bytes.documents)
      .number("lcp", info.bytes.lcp)
      .number("total", info.bytes.total)
      .close()
      .open("structures")
      .text("count", choice_name("count", info.count))
      .text("locate", choice_name("locate", info.locate))
      .text("text", choice_name("text", info.text))
      .text("directory", choice_name("directory", info.directory))
      .close()
      .number("sample_rate", info.sample_rate)
      .number("lcp_floor", info.lcp_floor)
      .number("dead_bytes", info.dead_bytes)
      .number("stride", info.stride);
  if (info.input_options) {
    json.open_array("input_options");
    for (const auto& [name, value] : *info.input_options) {
      json.open().text("name", name).bytes("value", value).close();
    }
    json.close();
  } else {
    json.null("input_options");
  }
  return json;
}

JsonWriter& write_stats(JsonWriter& json, double seconds, const ReadCounts& reads) {
  return json.decimal("seconds", seconds)
      .number("cache_hits", reads.cache_hits)
      .number("bytes_read", reads.bytes_read)
      .open("reads")
      .number("resident", reads.resident)
      .number("count", reads.count)
      .number("locate", reads.locate)
      .number("text", reads.text)
      .number("documents", reads.documents)
      .number("lcp", reads.lcp)
      .close();
}

JsonWriter& write_name(JsonWriter& json, Reader& reader, std::uint64_t document) {
  return json.bytes("name", reader.document(document).name).number("document", document);
}

JsonWriter& write_document(JsonWriter& json, Reader& reader, std::uint64_t document,
                           std::optional<std::uint64_t> matches) {
  write_name(json, reader, document);
  json.number(matches ? "matches" : "length", matches.value_or(reader.document(document).length));
  return json.provenance(reader.provenance(document));
}

JsonWriter& write_span(JsonWriter& json, Reader& reader, const Span& span,
                       const SpanOptions& options) {
  json.number("start", span.start).number("end", span.end).number("count", span.count);
  if (options.sources == 0) return json;
  json.open_array("sources");
  for (const Hit& source : span.sources) {
    const auto [document, offset] = source.place;
    write_name(json.open(), reader, document).number("offset", offset);
    if (options.both_strands) json.text("strand", source.reverse ? "-" : "+");
    json.provenance(reader.provenance(document)).close();
  }
  return json.close();
}

JsonWriter& write_repeat(JsonWriter& json, Reader& reader, const Repeat& repeat) {
  return write_name(json, reader, repeat.document)
      .number("start", repeat.begin)
      .number("end", repeat.end);
}

std::string label_of(const Continuation& continuation) {
  return continuation.byte ? fmt::format("{:02x}", *continuation.byte) : "end";
}

}  // namespace psidex::cli
