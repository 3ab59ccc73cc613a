#include <fmt/format.h>

#include "tools/commands.hpp"
#include "tools/output/json_forms.hpp"
#include "tools/query/patterns.hpp"
#include "tools/query/session.hpp"

namespace psidex::cli {

int run_next(const Arguments& arguments, Output& out) {
  const std::string pattern = decode_pattern(arguments, arguments.operands().back());
  const Session session(arguments);
  const NextBytes next = session.index().next(pattern, arguments.has("backoff"));
  const bool as_json = arguments.has("json");
  for (const Continuation& continuation : next.continuations) {
    const std::string label = label_of(continuation);
    const std::uint64_t count = continuation.count;
    if (as_json) {
      JsonWriter json(out);
      json.open().text("byte", label).number("count", count);
      json.number("total", next.count).number("suffix_length", next.suffix_length).close();
    } else {
      out.write(fmt::format("{}\t{}\n", label, count));
    }
  }
  out.flush();
  if (!as_json && next.suffix_length < pattern.size()) {
    say(fmt::format("note: backed off to the last {} of the pattern's {} bytes", next.suffix_length,
                    pattern.size()));
  }
  const Tally tally{.queries = 1, .occurrences = next.count};
  session.finish(out, tally);
  return tally.exit_code();
}

}  // namespace psidex::cli
