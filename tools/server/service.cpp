#include "tools/server/service.hpp"

#include <fmt/format.h>

#include "io/machine.hpp"
#include "tools/server/answer.hpp"
#include "tools/server/files.hpp"
#include "tools/server/routes.hpp"

namespace psidex::server {
namespace {

/// The page loads only its own files, and the browser refuses to read any string as markup.
constexpr std::string_view kContentPolicy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for "
    "'script'; trusted-types 'none'";

Response response_of(std::string body, std::string_view type = "application/json",
                     unsigned status = 200) {
  return {status,
          std::move(body),
          type,
          {{"Content-Security-Policy", kContentPolicy},
           {"X-Content-Type-Options", "nosniff"},
           {"Referrer-Policy", "no-referrer"},
           {"Cache-Control", "no-store"}}};
}

/// Empty unless the path is that of one of the search page's files.
std::string_view page_file(const std::string& path) {
  return built_in_file(path == "/" ? "page/index.html" : "page" + path);
}

std::string_view media_type(std::string_view name) {
  if (name.ends_with(".js")) return "text/javascript; charset=utf-8";
  if (name.ends_with(".css")) return "text/css; charset=utf-8";
  return name.ends_with(".svg") ? "image/svg+xml" : "text/html; charset=utf-8";
}

}  // namespace

std::optional<Response> Service::screen(const Request& request, const Load& load) {
  try {
    guard_.check_host(request);
    if (page_file(request.path).empty()) guard_.check_origin(request);
    const bool is_query = find_route(request.path) != nullptr;
    if (is_query && request.method == "POST") {
      guard_.check_token(request);
      return std::nullopt;
    }
    if (!is_query) {
      Response response = get(request, load);
      if (request.method == "GET" || request.method == "HEAD") return response;
    }
    const std::string_view methods = is_query ? "POST" : "GET, HEAD";
    Response response = refuse({405, fmt::format("this path takes {}", methods)});
    response.headers.emplace_back("Allow", methods);
    return response;
  } catch (const Refusal& refusal) {
    return refuse(refusal);
  }
}

Response Service::get(const Request& request, const Load& load) {
  const std::string& path = request.path;
  if (path == "/openapi.json") return response_of(openapi_document());
  if (path == "/health") {
    if (!std::ranges::all_of(catalog_.all(), &ServedIndex::healthy)) {
      throw Refusal(503, "an index cannot be opened; a query of it tells why");
    }
    return response_of("{\"status\": \"ok\"}\n");
  }
  if (path == "/metrics") {
    guard_.check_token(request);
    return response_of(metrics_.text(load), "text/plain; version=0.0.4; charset=utf-8");
  }
  if (path == "/api/indexes") {
    guard_.check_token(request);
    return response_of(cli::json_object([&](cli::JsonWriter& json) {
      json.open_array("indexes");
      for (const ServedIndex& index : catalog_.all()) json.text({}, index.name());
      json.close();
    }));
  }
  const std::string_view file = page_file(path);
  if (file.empty()) throw Refusal(404, "there is no such path; /openapi.json lists them");
  return response_of(std::string(file), media_type(path));
}

Response Service::answer(const Request& request, const Stop& stop) {
  const Route& route = *find_route(request.path);
  cli::Request query(route.command, route.scope | cli::kHttp);
  std::optional<Answer> answer;
  ServedIndex* served = nullptr;
  const auto told = [&](const std::exception& error) -> std::string {
    return served != nullptr ? served->hide_path(error.what()) : error.what();
  };
  Response response;
  try {
    stop.check();
    parse_request(request.body, query);
    served = &catalog_.find(query.has("index") ? std::optional(query.index) : std::nullopt);
    route.run(answer.emplace(query, *served, stop));
    response = response_of(answer->finish());
  } catch (const cli::NoSuchDocument& error) {
    response = refuse({404, error.what()});
  } catch (const cli::AmbiguousDocument& error) {
    response = refuse({409, error.what()});
  } catch (const Refusal& refusal) {
    response = refuse(refusal);
  } catch (const UsageError& error) {
    response = refuse({400, cli::respell(told(error), query.scope)});
  } catch (const TimedOut&) {
    response = refuse({503, kTimedOutMessage});
  } catch (const Cancelled&) {
    response = refuse({503, kCancelledMessage});
  } catch (const std::exception& error) {
    cli::say(error.what());
    response = refuse({500, told(error)});
  }
  if (answer) metrics_.add_reads(answer->reads());
  return response;
}

Response Service::refuse(const Refusal& refusal) {
  Response response = response_of(
      cli::json_object([&](cli::JsonWriter& json) { json.text("error", refusal.what()); }),
      "application/json", refusal.status);
  if (refusal.status == 401) response.headers.emplace_back("WWW-Authenticate", "Bearer");
  if (refusal.status == 503) response.headers.emplace_back("Retry-After", "1");
  return response;
}

void Service::record(const Request& request, unsigned status, double seconds) {
  const Route* route = find_route(request.path);
  metrics_.add_request(route != nullptr ? route->command : "other", status, seconds);
}

void Service::maintain() {
  for (ServedIndex& index : catalog_.all()) index.maintain();
  io::release_freed_memory();
}

}  // namespace psidex::server
