#pragma once

#include "tools/request/request.hpp"

namespace psidex::server {

class Answer;

/// POST /api/COMMAND. Its keys are the options of `scope` in tools/request/table.cpp.
struct Route {
  std::string_view command;
  cli::Scope scope;
  void (*run)(Answer&);
  /// Only for a route that is no command of the program.
  std::string_view summary = {};
};

[[nodiscard]] std::span<const Route> all_routes();
/// Those of a token index. Their keys, and those of their answers, are infini-gram's.
[[nodiscard]] std::span<const Route> token_routes();
/// Null if the path is no route's.
[[nodiscard]] const Route* find_route(std::string_view path);

/// Fills `request` from a JSON object. Throws a UsageError for anything that its route refuses.
void parse_request(const std::string& body, cli::Request& request);

[[nodiscard]] std::string openapi_document();

}  // namespace psidex::server
