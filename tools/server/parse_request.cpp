#include <fmt/format.h>
#include <simdjson.h>

#include <algorithm>
#include <cmath>

#include "tools/server/routes.hpp"

namespace psidex::server {
namespace {

constexpr std::uint64_t kDefaultMaxColumns = 1000;

void set_key(cli::Request& request, const cli::Option& key, simdjson::dom::element value) {
  if (!key.type.schema.empty()) return request.set(key, simdjson::minify(value));
  if (bool flag = false; value.get(flag) == simdjson::SUCCESS) return request.set(key, flag);
  if (std::uint64_t number = 0; value.get(number) == simdjson::SUCCESS)
    return request.set(key, number);
  if (std::string_view text; value.get(text) == simdjson::SUCCESS)
    return request.set(key, std::string(text));
  double real = 0;
  if (value.get(real) != simdjson::SUCCESS) {
    request.refuse(request.value_fault(key, value.is_array()  ? "an array"
                                            : value.is_null() ? "null"
                                                              : "an object"));
  }
  // JSON has one kind of number, so 10.0 and 1e3 are whole.
  const bool is_whole = real >= 0 && real < 0x1p64 && real == std::floor(real);
  request.set(key, is_whole ? cli::Value(static_cast<std::uint64_t>(real)) : real);
}

}  // namespace

void parse_request(const std::string& body, cli::Request& request) {
  simdjson::dom::parser parser;
  simdjson::dom::object object;
  const simdjson::padded_string padded(body.empty() ? "{}" : std::string_view(body));
  if (const auto error = parser.parse(padded).get(object)) {
    request.refuse(
        fmt::format("the request is not a JSON object: {}", simdjson::error_message(error)));
  }
  request.output.json = true;
  request.grep.max_columns = kDefaultMaxColumns;
  request.run.seed = 0;  // The pages of a sample must come from one draw.
  std::vector<const cli::Option*> seen;
  for (const auto [name, value] : object) {
    const cli::Option* const key = cli::find_option(request.scope, name);
    if (key == nullptr) {
      std::string names;
      for (const cli::Option* each : cli::options_of(request.scope)) {
        names += fmt::format("{}{}", names.empty() ? "" : ", ", each->name);
      }
      request.refuse(fmt::format("{} has no key \"{}\", but {}", request.command, name, names));
    }
    if (std::ranges::count(seen, key) > 0)
      request.refuse(fmt::format("\"{}\" is given twice", name));
    seen.push_back(key);
    if (simdjson::dom::array values;
        key->type.repeatable && value.get(values) == simdjson::SUCCESS) {
      for (const simdjson::dom::element each : values) set_key(request, *key, each);
    } else if (!value.is_null()) {
      set_key(request, *key, value);
    }
  }
  request.complete();
  if (request.hex && request.document_name) {
    const std::string problem = cli::decode_pattern(*request.document_name, request);
    if (!problem.empty()) request.refuse("\"name\" " + problem);
  }
}

}  // namespace psidex::server
