#include "tools/query/query_flags.hpp"

#include <fmt/format.h>

#include "core/match/approximate/strand.hpp"
#include "tools/output/json.hpp"
#include "tools/units.hpp"

namespace psidex::cli {
namespace {

constexpr std::uint64_t kMaxQueryThreads = 1024;

void print_plan(const Plan& plan, std::uint64_t number, bool as_json) {
  if (!as_json) {
    const std::string outcome = plan.scans        ? "scans the text"
                                : plan.candidates ? format_count(*plan.candidates, "candidate")
                                                  : "searches the index";
    return say(fmt::format("plan: pattern {}, shard {}: {}: {}", number, plan.shard, outcome,
                           plan.reason));
  }
  Output error(write_error);
  JsonWriter json(error);
  json.open()
      .number("pattern_number", number)
      .number("shard", plan.shard)
      .boolean("scans", plan.scans);
  plan.candidates ? json.number("candidates", *plan.candidates) : json.null("candidates");
  json.text("reason", plan.reason).close();
  error.flush();
}

}  // namespace

QueryOptions query_options(const Arguments& arguments) {
  return {.limit = arguments.number("limit").value_or(kAll),
          .sorted = arguments.has("sorted"),
          .threads =
              static_cast<unsigned>(arguments.number("threads", 1, kMaxQueryThreads).value_or(0))};
}

Query query_of(const Arguments& arguments, const std::uint64_t* patterns_before) {
  refuse_together(arguments, "regex",
                  {"fixed-strings", "hex", "mismatches", "both-strands", "iupac"});
  refuse_together(arguments, "normalize", {"hex", "mismatches", "both-strands", "iupac"});
  Query query{.regex = arguments.has("regex"),
              .bytes = arguments.has("hex"),
              .ignore_case = prevails(arguments, "ignore-case", "smart-case"),
              .smart_case = prevails(arguments, "smart-case", "ignore-case"),
              .whole_words = arguments.has("word-regexp"),
              .whole_lines = arguments.has("line-regexp"),
              .normalize = arguments.has("normalize"),
              .mismatches = static_cast<unsigned>(
                  arguments.number("mismatches", 0, core::kMaxSequenceMismatches).value_or(0)),
              .both_strands = arguments.has("both-strands"),
              .iupac = arguments.has("iupac"),
              .globs = {arguments.all("glob").begin(), arguments.all("glob").end()},
              .crlf = arguments.has("crlf")};
  for (const std::string& glob : arguments.all("include")) {
    query.globs.push_back(glob.starts_with('!') ? '\\' + glob : glob);
  }
  for (const std::string& glob : arguments.all("exclude")) query.globs.push_back('!' + glob);
  for (const std::string& glob : arguments.all("exclude-dir")) {
    query.globs.push_back('!' + glob.substr(0, glob.find_last_not_of('/') + 1) + '/');
  }
  if (arguments.has("explain")) {
    query.explain = [patterns_before, json = arguments.has("json")](const Plan& plan) {
      print_plan(plan, (patterns_before != nullptr ? *patterns_before : 0) + plan.pattern + 1,
                 json);
    };
  }
  return query;
}

void refuse_together(const Arguments& arguments, std::string_view option,
                     std::initializer_list<std::string_view> others) {
  for (const std::string_view other : others) {
    if (arguments.has(option) && arguments.has(other)) {
      arguments.refuse(fmt::format("--{} cannot go with --{}", option, other));
    }
  }
}

void warn_of_idle(const Arguments& arguments, std::string_view option,
                  std::initializer_list<std::string_view> others) {
  for (const std::string_view other : others) {
    if (arguments.has(option) && arguments.has(other)) {
      say(fmt::format("warning: --{} has no effect with --{}; leave one out", other, option));
    }
  }
}

bool prevails(const Arguments& arguments, std::string_view option, std::string_view opposite) {
  if (arguments.place(option) <= arguments.place(opposite)) return false;
  warn_of_idle(arguments, option, {opposite});
  return true;
}

}  // namespace psidex::cli
