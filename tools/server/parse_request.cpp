#include <fmt/format.h>
#include <simdjson.h>

#include <algorithm>
#include <cmath>

#include "psidex/error.hpp"
#include "tools/server/routes.hpp"

namespace psidex::server {
namespace {

/// False if the value is not of the key's type.
bool add_value(cli::Arguments& arguments, const cli::OptionSpec& key,
               simdjson::dom::element value) {
  const KeyType type = type_of(key);
  if (bool flag = false; type == KeyType::kBoolean && value.get(flag) == simdjson::SUCCESS) {
    if (flag) arguments.add(key.name, "");
  } else if (std::uint64_t number = 0;
             type == KeyType::kInteger && value.get(number) == simdjson::SUCCESS) {
    arguments.add(key.name, std::to_string(number));
  } else if (double real = 0; type == KeyType::kInteger && value.get(real) == simdjson::SUCCESS &&
                              real >= 0 && real < 0x1p64 && real == std::floor(real)) {
    // JSON has one kind of number, so 10.0 and 1e3 are whole.
    arguments.add(key.name, std::to_string(static_cast<std::uint64_t>(real)));
  } else if (std::string_view text;
             type == KeyType::kString && value.get(text) == simdjson::SUCCESS) {
    arguments.add(key.name, std::string(text));
  } else {
    return false;
  }
  return true;
}

void add_values(cli::Arguments& arguments, const cli::OptionSpec& key,
                simdjson::dom::element value) {
  bool fits = true;
  if (simdjson::dom::array values; key.repeatable && value.get(values) == simdjson::SUCCESS) {
    for (const simdjson::dom::element each : values) fits = fits && add_value(arguments, key, each);
  } else {
    fits = value.is_null() || add_value(arguments, key, value);
  }
  if (fits) return;
  constexpr std::string_view kExpected[] = {"true or false", "a whole number from 0", "a string"};
  arguments.refuse(fmt::format("\"{}\" takes {}{}", key.name,
                               kExpected[static_cast<int>(type_of(key))],
                               key.repeatable ? ", or an array of them" : ""));
}

}  // namespace

cli::Arguments parse_request(const Route& route, const std::string& body) {
  const std::vector<cli::OptionSpec> keys = keys_of(route);
  // The command line's first operand is the index.
  cli::Arguments arguments(*cli::find_command(route.command), keys, {""}, "/openapi.json");
  simdjson::dom::parser parser;
  simdjson::dom::object object;
  const simdjson::padded_string padded(body.empty() ? "{}" : std::string_view(body));
  if (const auto error = parser.parse(padded).get(object)) {
    arguments.refuse(
        fmt::format("the request is not a JSON object: {}", simdjson::error_message(error)));
  }
  std::vector<bool> seen(keys.size());
  for (const auto [name, value] : object) {
    const auto key = std::ranges::find(keys, name, &cli::OptionSpec::name);
    if (key == keys.end()) {
      std::string names;
      for (const cli::OptionSpec& each : keys)
        names += fmt::format("{}{}", names.empty() ? "" : ", ", each.name);
      arguments.refuse(fmt::format("{} has no key \"{}\", but {}", route.command, name, names));
    }
    if (seen[key - keys.begin()]) arguments.refuse(fmt::format("\"{}\" is given twice", name));
    seen[key - keys.begin()] = true;
    add_values(arguments, *key, value);
  }
  for (const std::string_view name : cli::split(route.required, ' ')) {
    if (!name.empty() && !arguments.has(name)) {
      arguments.refuse(fmt::format("{} needs \"{}\"", route.command, name));
    }
  }
  return arguments;
}

}  // namespace psidex::server
