#include "io/input/rows.hpp"

#include <algorithm>

#include "io/input/input_options.hpp"
#include "io/input/json_fields.hpp"

namespace psidex::io {
namespace {

/// JSON's grammar of numbers, except that an exponent needs its sign: "12e45" is more likely a
/// hash.
bool reads_as_number(std::string_view text) {
  const auto take_one_of = [&](std::string_view bytes) {
    const bool found = !text.empty() && bytes.find(text.front()) != std::string_view::npos;
    text.remove_prefix(found ? 1 : 0);
    return found;
  };
  const auto take_digits = [&] {
    const std::size_t count = std::min(text.find_first_not_of("0123456789"), text.size());
    text.remove_prefix(count);
    return count > 0;
  };
  constexpr std::size_t kLongestNumber = 40;
  if (text.size() > kLongestNumber) return false;
  take_one_of("-");
  return (take_one_of("0") || take_digits()) && (!take_one_of(".") || take_digits()) &&
         (!take_one_of("eE") || (take_one_of("+-") && take_digits())) && text.empty();
}

}  // namespace

std::vector<WantedField> wanted_fields(const InputOptions& options) {
  std::vector<WantedField> fields;
  for (const std::string& name : text_fields_of(options)) fields.push_back({name, fields.size()});
  const auto add = [&](const std::string& name) {
    if (std::ranges::count(fields, name, &WantedField::name) == 0) fields.push_back({name});
  };
  if (!options.id_field.empty()) add(options.id_field);
  std::ranges::for_each(options.keep_fields, add);
  return fields;
}

bool is_same_name(std::string_view left, std::string_view right) {
  const auto lower = [](char byte) { return byte >= 'A' && byte <= 'Z' ? byte + 'a' - 'A' : byte; };
  return std::ranges::equal(without_padding(left), without_padding(right), {}, lower, lower);
}

void RowWriter::write_key(std::string_view key) {
  json_.write(as_bytes(json_.empty() ? "{\"" : ",\""));
  append_text(key);
  json_.write(as_bytes("\":"));
}

void RowWriter::begin_text(std::string_view key) {
  write_key(key);
  json_.write(as_bytes("\""));
}

void RowWriter::append_text(std::string_view chunk) {
  escaped_.clear();
  append_json_escaped(escaped_, chunk);
  json_.write(as_bytes(escaped_));
}

void RowWriter::add_value(std::string_view key, std::string_view value) {
  if (value.empty() || reads_as_number(value)) {
    write_key(key);
    return json_.write(as_bytes(value.empty() ? "null" : value));
  }
  begin_text(key);
  append_text(value);
  end_text();
}

std::unique_ptr<ByteSource> RowWriter::take() {
  json_.write(as_bytes(json_.empty() ? "{}\n" : "}\n"));
  return spool_source(json_, json_.size());
}

}  // namespace psidex::io
