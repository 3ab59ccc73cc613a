#pragma once

#include <span>
#include <string>

#include "tools/arguments/arguments.hpp"

// The one description of the API. The parser of requests and the OpenAPI document are made from it.

namespace psidex::server {

class Answer;

/// POST /api/COMMAND.
struct Route {
  std::string_view command;
  /// The keys of a request, separated by spaces. Most are the command's long options.
  std::string_view keys;
  std::string_view required;
  void (*run)(const cli::Arguments&, Answer&);
};

enum class KeyType : std::uint8_t { kBoolean, kInteger, kString };

[[nodiscard]] std::span<const Route> all_routes();
/// Null if the path is no route's.
[[nodiscard]] const Route* find_route(std::string_view path);

[[nodiscard]] std::vector<cli::OptionSpec> keys_of(const Route& route);
[[nodiscard]] KeyType type_of(const cli::OptionSpec& key);

/// Reads a request's JSON object. Throws a UsageError for anything that the route does not take.
[[nodiscard]] cli::Arguments parse_request(const Route& route, const std::string& body);

[[nodiscard]] std::string openapi_document();

}  // namespace psidex::server
