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

JsonWriter& JsonWriter::bytes(std::string_view key, std::string_view value) {
  open_bytes(key, io::is_utf8(value));
  append_bytes(value);
  close_bytes();
  return *this;
}

void JsonWriter::passage(std::string_view key, Reader& reader, const Passage& passage) {
  if (passage.end - passage.begin <= kPassageChunkBytes) {
    return for_each_chunk(reader, passage, [&](std::string_view whole) { bytes(key, whole); });
  }
  bool utf8 = true;
  for_each_chunk(reader, passage,
                 [&](std::string_view chunk) { utf8 = utf8 && io::is_utf8(chunk); });
  open_bytes(key, utf8);
  for_each_chunk(reader, passage, [&](std::string_view chunk) { append_bytes(chunk); });
  close_bytes();
}

void JsonWriter::open_bytes(std::string_view key, bool utf8) {
  start_value(key, utf8 ? "" : "_base64");
  out_.put('"');
  utf8_ = utf8;
}

void JsonWriter::append_bytes(std::string_view chunk) {
  encoded_.clear();
  if (utf8_) {
    append_json_escaped(encoded_, chunk);
  } else {
    pending_ += chunk;
    const std::size_t whole = pending_.size() / 3 * 3;
    append_base64(encoded_, std::string_view(pending_).substr(0, whole));
    pending_.erase(0, whole);
  }
  out_.write(encoded_);
}

void JsonWriter::close_bytes() {
  encoded_.clear();
  append_base64(encoded_, pending_);
  pending_.clear();
  out_.write(encoded_);
  out_.put('"');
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
