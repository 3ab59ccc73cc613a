#include <fmt/format.h>

#include "io/input/input_options.hpp"
#include "tools/commands.hpp"
#include "tools/query/session.hpp"

namespace psidex::cli {
namespace {

void write_info_table(const IndexInfo& info, Output& out) {
  out.write(fmt::format("{}, {} ({}), in {}\n", format_count(info.documents, "document"),
                        format_count(info.text_bytes, "byte"), format_size(info.text_bytes),
                        format_count(info.shards, "shard")));
  out.write(fmt::format("format version {}, pages of {}, page directories {}\n\n",
                        info.format_version, format_size(info.page_size),
                        info.directory == DirectoryKind::kRam ? "in memory" : "on disk"));
  const auto row = [&](std::string_view part, std::uint64_t bytes, std::string_view remark) {
    const std::string share = info.text_bytes == 0
                                  ? "-"
                                  : fmt::format("{:.3f}", static_cast<double>(bytes) /
                                                              static_cast<double>(info.text_bytes));
    out.write(fmt::format("{:<10}{:>11}{:>10}{}{}\n", part, format_size(bytes), share,
                          remark.empty() ? "" : "  ", remark));
  };
  std::string locate(choice_name("locate", info.locate));
  if (info.cells_per_page > 0) {
    locate += fmt::format(", at least {} a page", format_count(info.cells_per_page, "cell"));
  }
  if (info.stride > 1) locate += fmt::format(", stride {}", info.stride);
  if (info.anchors) locate += " between anchors";
  if (info.sample_rate > 0) locate += fmt::format(", sample rate {}", info.sample_rate);

  out.write(fmt::format("{:<10}{:>11}{:>10}  structure\n", "part", "size", "of text"));
  row("count", info.bytes.count, choice_name("count", info.count));
  row("locate", info.bytes.locate, locate);
  row("text", info.bytes.text, choice_name("text", info.text));
  if (info.lcp_floor > 0)
    row("lcp", info.bytes.lcp, fmt::format("values from {} up", info.lcp_floor));
  row("documents", info.bytes.documents, "");
  row("total", info.bytes.total, "");
  row("resident", info.resident_bytes, "in memory, once all is loaded");
  if (info.tokenizer) {
    const std::string& name = info.tokenizer->name;
    out.write(fmt::format(
        "\n{} of {}, each stored as 3 bytes of text\n", format_count(info.tokens, "token"),
        name.empty() ? "an unnamed tokenizer" : escaped(name, {.controls = out.terminal()})));
  }
  if (info.dead_bytes > 0) {
    out.write(fmt::format("\n{} of removed or replaced text stay on disk until a merge\n",
                          format_size(info.dead_bytes)));
  }
  if (!info.input_options || info.input_options->empty()) return;
  const std::string options = io::spell_options(*info.input_options);
  out.write("\ninput options: " + escaped(options, {.controls = out.terminal()}) + '\n');
}

}  // namespace

int run_info(const Request& request, Output& out) {
  Session session(request, out);
  const IndexInfo info = session.index.info();
  if (request.output.json) {
    out.write(json_object([&](JsonWriter& json) { write_info(json, info); }));
  } else {
    write_info_table(info, out);
  }
  session.finish();
  return kDone;
}

int run_verify(const Request& request, Output& out) {
  const std::string& path = request.index;
  Session session(request, out);
  const VerifyReport report = session.index.verify({.deep = request.deep});
  for (const std::string& message : report.messages) say(message);
  const std::string pages = format_count(report.pages, "page");
  if (report.faults > 0) {
    say(fmt::format("{} is damaged: {} in {}; restore it from a copy, or build it again", path,
                    format_count(report.faults, "fault"), pages));
  }
  if (request.output.json) {
    session.add([&](RecordWriter& json) { write_verify_report(json, report); });
  } else if (report.faults == 0) {
    out.write(fmt::format("{}: ok, {} checked\n", path, pages));
  }
  try {
    session.finish();
  } catch (const ClosedPipe&) {
    if (report.faults == 0) throw;  // Otherwise the exit code must still tell of the damage.
  }
  return report.faults == 0 ? kDone : kFailed;
}

}  // namespace psidex::cli
