#include "tools/indexing/build_summary.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "tools/output/json.hpp"

namespace psidex::cli {
namespace {

void write_input_json(JsonWriter& json, const InputSummary& input) {
  json.open("input")
      .text("format", choice_name("format", input.format))
      .number("files", input.files)
      .number("excluded", input.excluded)
      .number("links_skipped", input.links_skipped)
      .number("special_skipped", input.special_skipped)
      .number("index_skipped", input.index_skipped)
      .number("unreadable", input.unreadable)
      .number("not_utf8", input.not_utf8)
      .number("unmarked_utf16", input.unmarked_utf16)
      .number("lone_surrogates", input.lone_surrogates)
      .number("side_files", input.side_files)
      .number("ignored", input.ignored)
      .number("bad_records", input.bad_records)
      .open_array("notes");
  for (const std::string& note : input.notes) json.text({}, note);
  json.close().open_array("warnings");
  for (const std::string& warning : input.warnings) json.text({}, warning);
  json.close().close();
}

/// Lists the inputs that were left out. Empty if there were none.
std::string left_out(const InputSummary& input) {
  std::string list;
  const auto add = [&](std::uint64_t count, std::string_view noun, std::string_view remark) {
    if (count == 0) return;
    list += fmt::format("{}{}{}", list.empty() ? "" : ", ", format_count(count, noun), remark);
  };
  add(input.excluded, "path", " by --include or --exclude");
  add(input.ignored, "path", " by --gitignore");
  add(input.side_files, "side file", "");
  add(input.links_skipped, "symbolic link", "");
  add(input.special_skipped, "special file", "");
  add(input.index_skipped, "path", " of the index itself");
  add(input.unreadable, "unreadable input", "");
  add(input.bad_records, "bad record", "");
  return list;
}

void write_report(JsonWriter& json, const BuildReport& report) {
  json.number("documents", report.documents)
      .number("text_bytes", report.text_bytes)
      .number("shards", report.shards)
      .number("index_bytes", report.index_bytes)
      .decimal("seconds", report.seconds)
      .number("peak_memory", report.peak_memory)
      .number("peak_scratch", report.peak_scratch)
      .number("resumed_phases", report.resumed_phases)
      .open_array("phases");
  for (const PhaseReport& phase : report.phases) {
    json.open()
        .text("name", phase.name)
        .decimal("seconds", phase.seconds)
        .number("bytes_read", phase.bytes_read)
        .number("bytes_written", phase.bytes_written)
        .number("peak_memory", phase.peak_memory)
        .number("peak_scratch", phase.peak_scratch)
        .close();
  }
  json.close();
  write_input_json(json, report.input);
  json.text("transport", report.transport ? choice_name("transport", *report.transport) : "none");
  json.number("jobs", report.jobs).text("advice", report.advice);
}

void write_report(JsonWriter& json, const UpdateReport& report) {
  json.number("added", report.added)
      .number("changed", report.changed)
      .number("deleted", report.deleted)
      .number("removed_documents", report.removed_documents)
      .number("merged_shards", report.merged_shards)
      .number("index_shards", report.shards);
  write_report(json, report.build);
}

void write_report(JsonWriter& json, const BuildEstimate& estimate) {
  json.number("text_bytes", estimate.text_bytes)
      .number("memory", estimate.memory)
      .number("scratch", estimate.scratch)
      .number("index", estimate.index);
}

void write_report(JsonWriter& json, const ExportReport& report) {
  json.number("files", report.files)
      .number("documents", report.documents)
      .number("text_bytes", report.text_bytes)
      .number("cut_bytes", report.cut_bytes)
      .decimal("seconds", report.seconds);
}

void say_summary(const Request& request, const ExportReport& report) {
  say(fmt::format("wrote {}, {}, to {} in {}{}", format_count(report.documents, "document"),
                  format_size(report.text_bytes), format_count(report.files, "file"),
                  format_duration(report.seconds),
                  request.min_length > 0 ? "; cut " + format_size(report.cut_bytes) : ""));
}

void write_report(JsonWriter& json, const CopyReport& report) {
  json.number("documents", report.documents)
      .number("shards", report.shards)
      .number("index_bytes", report.index_bytes)
      .number("copied_files", report.copied_files)
      .number("copied_bytes", report.copied_bytes)
      .number("pruned_bytes", report.pruned_bytes)
      .number("unused_bytes", report.unused_bytes)
      .decimal("seconds", report.seconds);
}

void say_summary(const Request& request, const CopyReport& report) {
  const std::string& place = request.is(kJoin) ? request.index : request.operands.front();
  const std::string& pending = request.publish.pending;
  say(fmt::format("{} {} {} in {}, {}; copied {}, {}, in {}", place,
                  pending.empty() ? "holds" : fmt::format("keeps as '{}'", pending),
                  format_count(report.documents, "document"), format_count(report.shards, "shard"),
                  format_size(report.index_bytes), format_count(report.copied_files, "file"),
                  format_size(report.copied_bytes), format_duration(report.seconds)));
  if (request.is(kJoin) || !pending.empty()) return;
  if (report.pruned_bytes > 0) say("pruned " + format_size(report.pruned_bytes));
  if (report.unused_bytes > 0) {
    say(fmt::format("{} there are unused; --prune deletes them after the grace period",
                    format_size(report.unused_bytes)));
  }
}

void say_summary(const Request& request, const BuildReport& report) {
  const InputSummary& input = report.input;
  const std::string source = input.files == 0
                                 ? ""
                                 : fmt::format(" from {} ({})", format_count(input.files, "file"),
                                               choice_name("format", input.format));
  say(fmt::format("indexed {}, {}{}, as {} in {}", format_count(report.documents, "document"),
                  format_size(report.text_bytes), source, format_count(report.shards, "shard"),
                  format_duration(report.seconds)));
  say(fmt::format("{} takes {}; peak memory {}, peak scratch {}{}", request.index,
                  format_size(report.index_bytes), format_size(report.peak_memory),
                  format_size(report.peak_scratch),
                  report.transport
                      ? fmt::format("; transport {}", choice_name("transport", *report.transport))
                      : ""));
  if (report.jobs > 1) say(fmt::format("built {} shards at once", report.jobs));
  // A merge into one shard is meant to have one.
  if (!report.advice.empty() && (!request.is(kMerge) || report.shards > 1)) say(report.advice);
  if (report.resumed_phases > 0) {
    say(fmt::format("resumed after {}", format_count(report.resumed_phases, "finished phase")));
  }
  if (const std::string list = left_out(input); !list.empty()) say("left out " + list);
  say_notes(input);
}

void say_summary(const Request& request, const UpdateReport& report) {
  const std::string& index = request.index;
  if (request.is(kRemove)) {
    return say(fmt::format("removed {}; the bytes stay on disk until 'psidex merge {}'",
                           format_count(report.removed_documents, "document"), index));
  }
  if (report.added + report.changed + report.deleted == 0) {
    say(index + " is up to date");
  } else {
    say(fmt::format("{} added, {} changed, {} deleted; indexed {} in {}",
                    format_count(report.added, "file"), report.changed, report.deleted,
                    format_size(report.build.text_bytes), format_duration(report.build.seconds)));
    say_notes(report.build.input);
  }
  if (report.merged_shards == 0) return;
  say(fmt::format("rewrote {}; {} takes {} in {}", format_count(report.merged_shards, "shard"),
                  index, format_size(report.build.index_bytes),
                  format_count(report.shards, "shard")));
}

}  // namespace

std::string report_json(const Report& report) {
  return json_object([&](JsonWriter& json) {
    std::visit([&](const auto& each) { write_report(json, each); }, report);
  });
}

void print_summary(const Request& request, const Report& report, Output& out) {
  if (request.output.json) return out.write(report_json(report));
  if (const auto* estimate = std::get_if<BuildEstimate>(&report)) {
    return out.write(
        fmt::format("text     about {}\nmemory   about {}\nscratch  about {}\nindex    about {}\n",
                    format_size(estimate->text_bytes), format_size(estimate->memory),
                    format_size(estimate->scratch), format_size(estimate->index)));
  }
  if (request.output.quiet) return;
  if (const auto* built = std::get_if<BuildReport>(&report)) return say_summary(request, *built);
  if (const auto* done = std::get_if<ExportReport>(&report)) return say_summary(request, *done);
  if (const auto* copied = std::get_if<CopyReport>(&report)) return say_summary(request, *copied);
  say_summary(request, std::get<UpdateReport>(report));
}

void say_notes(const InputSummary& input) {
  for (const std::string& note : input.notes) {
    if (std::ranges::count(input.warnings, note) == 0) say("note: " + note);
  }
}

}  // namespace psidex::cli
