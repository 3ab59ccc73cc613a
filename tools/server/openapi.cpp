#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tools/commands.hpp"
#include "tools/output/json.hpp"
#include "tools/server/files.hpp"
#include "tools/server/routes.hpp"

namespace psidex::server {
namespace {

/// Leaves the schema open, and three objects around it.
cli::JsonWriter& open_schema(cli::JsonWriter& json) {
  return json.open("content").open("application/json").open("schema");
}

void describe_response(cli::JsonWriter& json, std::string_view status, std::string_view description,
                       std::string_view schema) {
  open_schema(json.open(status).text("description", description));
  json.text("$ref", fmt::format("#/components/schemas/{}", schema)).close().close().close().close();
}

void describe_key(cli::JsonWriter& json, const cli::Option& key, cli::Scope scope) {
  const cli::ValueType& type = key.type;
  json.open(key.name).text("description", cli::respell(key.help, scope));
  if (!type.schema.empty()) {
    json.text("$ref", fmt::format("#/components/schemas/{}", type.schema));
  } else if (type.repeatable) {
    json.raw("type", R"(["string", "array"])").raw("items", R"({"type": "string"})");
  } else if (type.kind == cli::Kind::kNumber) {
    json.text("type", "integer").decimal("minimum", type.min, 0);
    if (const double max = type.maximum(scope); std::isfinite(max)) json.decimal("maximum", max, 0);
  } else {
    json.text("type", type.kind == cli::Kind::kFlag ? "boolean" : "string");
  }
  json.close();
}

void describe_request(cli::JsonWriter& json, cli::Scope scope) {
  const std::vector<const cli::Option*> keys = cli::options_of(scope);
  const auto is_required = [](const cli::Option* key) { return key->type.required; };
  open_schema(json.open("requestBody").boolean("required", std::ranges::any_of(keys, is_required)));
  json.text("type", "object").boolean("additionalProperties", false).open_array("required");
  for (const cli::Option* key : keys) {
    if (is_required(key)) json.text({}, key->name);
  }
  json.close().open("properties");
  for (const cli::Option* key : keys) describe_key(json, *key, scope);
  json.close().close().close().close().close();
}

/// Leaves the operation's responses open, and two objects around them.
void open_operation(cli::JsonWriter& json, std::string_view path, std::string_view summary,
                    const Route* route = nullptr) {
  json.open(path).open(route != nullptr ? "post" : "get");
  json.text("operationId", path.substr(path.rfind('/') + 1)).text("summary", summary);
  if (route != nullptr) describe_request(json, route->scope | cli::kHttp);
  describe_response(json.open("responses"), "default", "A refusal or a failure", "error");
}

void write_openapi(cli::JsonWriter& json) {
  json.text("openapi", "3.1.0");
  json.open("info").text("title", "psidex").text("version", version());
  json.text("description",
            "Exact substring search. Offsets and lengths count bytes. A name or a text that is not "
            "UTF-8 comes in base64, under its key with _base64 added.")
      .close();
  json.raw("security", R"([{}, {"token": []}])").open("paths");
  for (const Route& route : all_routes()) {
    open_operation(
        json, fmt::format("/api/{}", route.command),
        route.summary.empty() ? cli::find_command(route.command)->summary : route.summary, &route);
    describe_response(json, "200", "The answer", route.command);
    json.close().close().close();
  }
  open_operation(json, "/api/indexes", "Name the indexes that are served");
  describe_response(json, "200", "The answer", "indexes");
  json.close().close().close();
  open_operation(json, "/health", "Tell whether every index can be read");
  describe_response(json, "200", "They can", "health");
  json.close().close().close();
  open_operation(json, "/metrics", "Give metrics for Prometheus");
  json.raw("200", R"({"description": "The metrics", "content": {"text/plain": {}}})");
  json.close().close().close().close();
  json.open("components").raw("schemas", built_in_file("schemas.json"));
  json.raw("securitySchemes", R"({"token": {"type": "http", "scheme": "bearer"}})").close();
}

}  // namespace

std::string openapi_document() { return cli::json_object(write_openapi); }

}  // namespace psidex::server
