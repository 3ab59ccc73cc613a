#include "tools/output/json.hpp"

#include <fmt/format.h>

#include "io/utf8.hpp"

namespace psidex::cli {

void JsonWriter::start_value(std::string_view key, std::string_view suffix) {
  if (!first_) out_.write(", ");
  first_ = false;
  if (key.empty()) return;
  out_.put('"');
  out_.write(key);
  out_.write(suffix);
  out_.write("\": ");
}

JsonWriter& JsonWriter::open_container(std::string_view key, char opening, char closing) {
  start_value(key);
  out_.put(opening);
  closings_ += closing;
  first_ = true;
  return *this;
}

JsonWriter& JsonWriter::open(std::string_view key) { return open_container(key, '{', '}'); }

JsonWriter& JsonWriter::open_array(std::string_view key) { return open_container(key, '[', ']'); }

JsonWriter& JsonWriter::close() {
  out_.put(closings_.back());
  closings_.pop_back();
  first_ = closings_.empty();
  if (first_) out_.put('\n');
  return *this;
}

JsonWriter& JsonWriter::number(std::string_view key, std::uint64_t value) {
  start_value(key);
  out_.number(value);
  return *this;
}

JsonWriter& JsonWriter::decimal(std::string_view key, double value, int decimals) {
  return raw(key, fmt::format("{:.{}f}", value, decimals));
}

JsonWriter& JsonWriter::boolean(std::string_view key, bool value) {
  return raw(key, value ? "true" : "false");
}

JsonWriter& JsonWriter::raw(std::string_view key, std::string_view json) {
  start_value(key);
  out_.write(json);
  return *this;
}

void JsonWriter::provenance(const Provenance& provenance) {
  if (!provenance.file.empty()) bytes("file", provenance.file);
  if (!provenance.fields.empty()) raw("fields", provenance.fields);
}

JsonWriter& JsonWriter::null(std::string_view key) { return raw(key, "null"); }

JsonWriter& JsonWriter::text(std::string_view key, std::string_view value) {
  return bytes(key, escaped(value, {.controls = !io::is_utf8(value)}));
}

void JsonWriter::write_string(std::string_view key, bool utf8, const auto& for_each) {
  start_value(key, utf8 ? "" : "_base64");
  out_.put('"');
  std::string pending;  // Bytes that do not yet fill a group of base64.
  for_each([&](std::string_view chunk) {
    encoded_.clear();
    if (utf8) {
      append_json_escaped(encoded_, chunk);
    } else {
      pending += chunk;
      const std::size_t whole = pending.size() / 3 * 3;
      append_base64(encoded_, std::string_view(pending).substr(0, whole));
      pending.erase(0, whole);
    }
    out_.write(encoded_);
  });
  encoded_.clear();
  append_base64(encoded_, pending);
  out_.write(encoded_ += '"');
}

JsonWriter& JsonWriter::bytes(std::string_view key, std::string_view value) {
  write_string(key, io::is_utf8(value), [&](const auto& take) { take(value); });
  return *this;
}

void JsonWriter::passage(std::string_view key, Reader& reader, const Passage& passage) {
  const auto for_each = [&](const auto& take) { for_each_chunk(reader, passage, take); };
  if (passage.end - passage.begin <= kPassageChunkBytes) {
    return for_each([&](std::string_view whole) { bytes(key, whole); });
  }
  bool utf8 = true;
  for_each([&](std::string_view chunk) { utf8 = utf8 && io::is_utf8(chunk); });
  write_string(key, utf8, for_each);
}

std::string json_object(const std::function<void(JsonWriter&)>& write) {
  std::string line;
  Output out([&](std::string_view chunk) { line += chunk; });
  JsonWriter json(out);
  write(json.open());
  json.close();
  out.flush();
  return line;
}

}  // namespace psidex::cli
