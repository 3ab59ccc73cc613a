#include "tools/commands.hpp"
#include "tools/output/escape.hpp"
#include "tools/output/json_forms.hpp"
#include "tools/query/session.hpp"

namespace psidex::cli {

int run_repeats(const Arguments& arguments, Output& out) {
  const std::optional<std::uint64_t> min_length = arguments.number("min-length", 1);
  if (!min_length) arguments.refuse("repeats needs --min-length N");
  const bool as_json = arguments.has("json");
  const Session session(arguments, Access::kOnePass);
  Tally tally{.queries = 1};
  {
    Reader reader(session.index());
    JsonWriter json(out);
    std::string name;
    const auto print = [&](const Repeat& repeat) {
      if (as_json) {
        write_repeat(json.open(), reader, repeat).close();
        return true;
      }
      name.clear();
      append_escaped(name, reader.document(repeat.document).name,
                     {.field = true, .controls = out.terminal()});
      out.write(name);
      for (const std::uint64_t offset : {repeat.begin, repeat.end}) {
        out.put('\t');
        out.number(offset);
      }
      out.put('\n');
      return true;
    };
    tally.occurrences =
        session.index().repeats(*min_length, print, {.keep_first = arguments.has("keep-first")});
  }
  session.finish(out, tally);
  return tally.exit_code();
}

}  // namespace psidex::cli
