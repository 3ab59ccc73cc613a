#include "tools/output/json_forms.hpp"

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
      .number("dead_bytes", info.dead_bytes);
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

}  // namespace psidex::cli
