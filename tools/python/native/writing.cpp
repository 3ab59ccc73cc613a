#include "tools/python/native/writing.hpp"

#include "tools/indexing/build_summary.hpp"
#include "tools/indexing/progress_line.hpp"
#include "tools/output/json.hpp"

namespace psidex::python {
namespace {

/// All that a writing call was given.
struct WritingCall {
  std::string name;
  cli::BuildRequest request;
  /// Whether Python supplies the documents.
  bool pulls;
  std::uint64_t expected_bytes;
  UpdateOptions update;
  Removals removals;
  std::chrono::milliseconds interval;
};

template <class Report>
void give_report(Channel& channel, const Report& report) {
  const std::string json = cli::json_of([&](cli::Output& out) { cli::write_json(report, out); });
  channel.tell("result", [json] { return nb::make_tuple(to_str(json)); });
}

BuildOptions reporting_to(Channel& channel, BuildOptions options) {
  options.cancel = channel.stop().cancel;
  options.on_warning = [&channel](std::string_view message) { channel.warn(message); };
  options.on_progress = [&channel,
                         words = std::make_shared<cli::ProgressText>()](const Progress& now) {
    channel.tell("progress", [now, phase = std::string(now.phase), text = words->describe(now)] {
      return nb::make_tuple(to_str(phase), now.shard, now.phase_fraction, now.fraction,
                            to_str(text));
    });
  };
  return options;
}

void run_following(const WritingCall& call, UpdateOptions options, Channel& channel) {
  const std::filesystem::path& index = call.request.index;
  if (call.name == "update") return give_report(channel, update(index, options));
  options.build.on_progress = nullptr;
  if (call.name == "watch") {
    const auto report = [&](const UpdateReport& done) { give_report(channel, done); };
    return watch(index, call.interval, report, options);
  }
  const auto list = [&](const FileChange& change) {
    return channel.give(change.path.size(), [change] {
      const char letter = static_cast<char>(change.kind);
      return nb::make_tuple(to_str({&letter, 1}), to_str(change.path));
    });
  };
  status(index, list, options);
}

void run_writing(const WritingCall& call, Channel& channel) {
  const auto& [index, inputs] = std::tie(call.request.index, call.request.inputs);
  const BuildOptions options = reporting_to(channel, call.request.options);
  const DocumentSource source = [&](DocumentWriter& writer) { channel.pull_documents(writer); };
  if (call.name == "build" || call.name == "add") {
    const bool adds = call.name == "add";
    give_report(channel, call.pulls ? (adds ? add_from : build_from)(index, source, options,
                                                                     call.expected_bytes)
                                    : (adds ? add : build)(index, inputs, options));
  } else if (call.name == "estimate") {
    give_report(channel, call.pulls ? estimate_from(index, source, options)
                                    : estimate(index, inputs, options));
  } else if (call.name == "merge") {
    give_report(channel, merge(index, options));
  } else if (call.name == "remove") {
    give_report(channel, remove(index, call.removals, options));
  } else {
    UpdateOptions following = call.update;
    following.build = options;
    run_following(call, std::move(following), channel);
  }
}

}  // namespace

cli::Arguments arguments_of(std::string_view command, const Keywords& keywords) {
  const cli::CommandSpec* const spec = cli::find_command(command);
  if (spec == nullptr) throw std::logic_error("no command is named " + std::string(command));
  return {*spec, keywords.strings("words")};
}

Work writing_work(std::string_view name, const Keywords& keywords) {
  const std::string_view command = name == "estimate" ? "build" : name == "watch" ? "update" : name;
  WritingCall call{std::string(name),
                   cli::build_request(arguments_of(command, keywords)),
                   keywords.flag("pulls"),
                   keywords.number("expected_bytes"),
                   {.merge = keywords.flag("merge", true), .rehash = keywords.flag("rehash")}};
  // The command line has no word for taking the LCP array away.
  if (keywords.has("lcp")) call.request.options.lcp = keywords.flag("lcp");
  const std::vector<std::string> moved = keywords.strings("moved");
  for (std::size_t at = 0; at + 1 < moved.size(); at += 2) {
    call.update.moved.emplace_back(moved[at], moved[at + 1]);
  }
  for (const std::string& path : keywords.strings("drop")) call.update.drop.emplace_back(path);
  if (name == "remove") {
    call.removals = {keywords.strings("names"), keywords.strings("globs"),
                     keywords.numbers("numbers")};
  }
  if (name == "watch") {
    call.interval = std::chrono::ceil<std::chrono::milliseconds>(keywords.seconds("interval"));
    if (call.interval.count() == 0) throw UsageError("interval takes a number of seconds above 0");
  }
  return [call = std::move(call)](Channel& channel) { run_writing(call, channel); };
}

}  // namespace psidex::python
