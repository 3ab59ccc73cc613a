#include "io/input/kept_fields.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/input/json_fields.hpp"
#include "io/input/json_scanner.hpp"

namespace psidex::io {
namespace {

/// A path as the inside of a JSON string. Stored keys have only escapes of the form \uXXXX.
std::string stored_key(std::string_view path) {
  std::string escaped;
  for (const char byte : path) {
    const auto code = static_cast<std::uint8_t>(byte);
    const bool is_special = code < ' ' || byte == '"' || byte == '\\';
    escaped += is_special ? fmt::format("\\u{:04x}", code) : std::string(1, byte);
  }
  return escaped;
}

}  // namespace

KeptFields::KeptFields(const std::vector<std::string>& paths) {
  for (const std::string& path : paths) {
    if (std::ranges::count(fields_, path, &Field::path) > 0) continue;
    fields_.push_back({path, stored_key(path), path.find("[]") != std::string::npos});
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
    append_json_as_utf8(object, field.key);
    object += is_list ? "\": [" : "\": ";
    append_json_as_utf8(object, field.json);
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
