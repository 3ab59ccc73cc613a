#include "io/input/kept_fields.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/input/json_scanner.hpp"
#include "io/utf8.hpp"

namespace psidex::io {
namespace {

/// Bytes that are not UTF-8 become U+FFFD. In a key, what JSON forbids is escaped.
void append_kept(std::string& out, std::string_view text, bool is_key) {
  while (!text.empty()) {
    const std::size_t length = utf8_length(text);
    if (is_key && (byte_at(text, 0) < ' ' || text[0] == '"' || text[0] == '\\')) {
      out += fmt::format("\\u{:04x}", byte_at(text, 0));
    } else {
      out += length == 0 ? "\\ufffd" : text.substr(0, length);
    }
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
}

}  // namespace

KeptFields::KeptFields(const std::vector<std::string>& paths) {
  for (const std::string& path : paths) {
    if (std::ranges::count(fields_, path, &Field::path) > 0) continue;
    fields_.push_back({path, path.find("[]") != std::string::npos});
  }
}

void KeptFields::enter(const std::string* key) {
  stems_.push_back(path_.size());
  const bool top = stems_.size() == 1;
  if (key != nullptr && !top) path_ += '.';
  path_ += key != nullptr ? *key : "[]";
  for (Field& field : fields_) {
    if (field.path != path_ || (field.literal && !top)) continue;
    if (top || !field.is_list) field.json.clear();
    if (!field.json.empty()) field.json += ',';
    field.open_at = stems_.size();
    field.literal = top;
  }
}

void KeptFields::leave() {
  for (Field& field : fields_) {
    if (field.open_at == stems_.size()) field.open_at = 0;
  }
  path_.resize(stems_.back());
  stems_.pop_back();
}

void KeptFields::see(std::string_view json) {
  for (Field& field : fields_) {
    if (field.open_at == 0) continue;
    field.json += json;
    if ((bytes_ += json.size()) <= kMaxKeptBytes) continue;
    throw JsonScanner::Fault{
        fmt::format("with \"{}\", the kept fields are longer than the limit of {} bytes",
                    field.path, kMaxKeptBytes)};
  }
}

std::string KeptFields::take() {
  std::string object = "{";
  for (Field& field : fields_) {
    if (field.json.empty()) continue;
    field.found = true;
    const bool is_list = field.is_list && !field.literal;
    object += object.size() > 1 ? ", \"" : "\"";
    append_kept(object, field.path, true);
    object += is_list ? "\": [" : "\": ";
    append_kept(object, field.json, false);
    if (is_list) object += ']';
  }
  clear();
  return object + '}';
}

void KeptFields::clear() {
  for (Field& field : fields_) {
    field.json.clear();
    field.open_at = 0;
    field.literal = false;
  }
  path_.clear();
  stems_.clear();
  bytes_ = 0;
}

const std::string* KeptFields::never_found() const {
  const auto missing = std::ranges::find(fields_, false, &Field::found);
  return missing == fields_.end() ? nullptr : &missing->path;
}

void KeptFields::push_found(Message& message) const {
  for (const Field& field : fields_) message.push(field.found);
}

void KeptFields::add_found(Message& message) {
  for (Field& field : fields_) field.found |= message.pop<bool>();
}

std::string kept_object(std::string_view json) {
  if (json.size() > kMaxKeptBytes) {
    throw InputError(fmt::format("they are longer than the limit of {} bytes", kMaxKeptBytes));
  }
  // Treat the object as the value of a field with an empty name, and strip that wrapper afterwards.
  const std::string key;
  constexpr std::string_view kOpening = R"({"": )";
  KeptFields kept({key});
  ByteStream stream(as_bytes(json), {});
  JsonScanner scanner(stream, UINT64_MAX, &kept);
  try {
    if (scanner.peek() != '{') throw InputError("they are not a JSON object");
    kept.enter(&key);
    scanner.skip_value(0);
    if (scanner.peek() != JsonScanner::kEnd) throw InputError("something follows the JSON object");
  } catch (const JsonScanner::Fault& fault) {
    throw InputError(fault.cause);
  }
  const std::string wrapped = kept.take();
  return wrapped.substr(kOpening.size(), wrapped.size() - kOpening.size() - 1);
}

}  // namespace psidex::io
