#include "tools/indexing/build_request.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "tools/units.hpp"

namespace psidex::cli {
namespace {

constexpr std::uint64_t kMaxBuildThreads = 4096;

}  // namespace

InputOptions input_options(const Arguments& arguments) {
  InputOptions input;
  input.format = arguments.choice<InputFormat>("format").value_or(input.format);
  input.include.assign(arguments.all("include").begin(), arguments.all("include").end());
  input.exclude.assign(arguments.all("exclude").begin(), arguments.all("exclude").end());
  if (arguments.all("files-from").size() > 1) arguments.refuse("--files-from takes one list");
  input.files_from = arguments.text("files-from").value_or("");
  input.follow_links = arguments.has("follow-links");
  input.skip_unreadable = arguments.has("skip-unreadable");
  input.encoding = arguments.text("encoding").value_or("");
  input.text_fields.assign(arguments.all("text-field").begin(), arguments.all("text-field").end());
  input.id_field = arguments.text("id-field").value_or("");
  input.keep_fields.assign(arguments.all("keep-field").begin(), arguments.all("keep-field").end());
  input.keep_case = arguments.has("keep-case");
  input.unpack = arguments.has("unpack");
  input.gitignore = arguments.has("gitignore");
  input.forget.assign(arguments.all("forget").begin(), arguments.all("forget").end());
  // These may be given at their defaults, which the library would take for not given.
  for (const char* option : {"format", "encoding", "id-field"}) {
    if (arguments.has(option)) input.forget.emplace_back(option);
  }
  return input;
}

namespace {

DictionaryBudget dictionary_budget(const Arguments& arguments) {
  const std::optional<std::string> text = arguments.text("dict-budget");
  if (!text) return {};
  if (*text == "unlimited") return DictionaryBudget::unlimited();
  if (const auto bytes = parse_size(*text)) return {0, *bytes};
  if (text->ends_with('%')) {
    const auto percent = parse_decimal(std::string_view(*text).substr(0, text->size() - 1));
    // To the library, 0 percent means no limit.
    if (percent && *percent <= 100) return {*percent, *percent == 0 ? 0 : UINT64_MAX};
  }
  arguments.refuse_value("dict-budget", "a percentage up to 100%, a size, or unlimited");
}

std::optional<PairingOptions> pairing_options(const Arguments& arguments) {
  constexpr std::array kNames = {"dict-budget", "pairing",  "delta",
                                 "gamma",       "patience", "max-phrase"};
  if (std::ranges::none_of(kNames, [&](const char* name) { return arguments.has(name); })) {
    return std::nullopt;
  }
  PairingOptions pairing;
  pairing.method = arguments.choice<Pairing>("pairing").value_or(pairing.method);
  pairing.dictionary = dictionary_budget(arguments);
  if (const auto text = arguments.text("delta")) {
    pairing.delta = parse_decimal(*text).value_or(0);
    if (pairing.delta <= 0 || pairing.delta >= 1) {
      arguments.refuse_value("delta", "a number above 0 and below 1");
    }
  }
  pairing.gamma = arguments.number("gamma", 1).value_or(pairing.gamma);
  pairing.patience = arguments.number("patience", 1).value_or(pairing.patience);
  pairing.max_phrase = arguments.number("max-phrase", 2).value_or(pairing.max_phrase);
  return pairing;
}

}  // namespace

BuildRequest build_request(const Arguments& arguments) {
  BuildRequest request;
  request.index = arguments.operands().front();
  request.inputs.assign(arguments.operands().begin() + 1, arguments.operands().end());
  request.dry_run = arguments.has("dry-run");
  request.json = arguments.has("json");
  request.quiet = arguments.has("quiet");

  BuildOptions& options = request.options;
  options.input = input_options(arguments);
  options.memory = arguments.size("memory", kMinBuildMemory).value_or(0);
  options.tmp = arguments.text("tmp").value_or("");
  options.direct = arguments.has("direct");
  options.threads = arguments.number("threads", 1, kMaxBuildThreads).value_or(0);
  options.shard_size = arguments.size("shard-size", 1).value_or(0);
  options.force = arguments.has("force");
  options.resume = arguments.has("resume");
  options.profile = arguments.choice<Profile>("profile");
  options.count = arguments.choice<CountKind>("count");
  options.locate = arguments.choice<LocateKind>("locate");
  options.text = arguments.choice<TextKind>("text");
  options.directory = arguments.choice<DirectoryKind>("directory");
  options.page_size = arguments.size("page-size");
  options.sample_rate = arguments.number("sample-rate", 1);
  options.stride = arguments.number("stride", 1);
  if (arguments.has("lcp")) options.lcp = true;
  options.pairing = pairing_options(arguments);
  options.transport = arguments.choice<Transport>("transport").value_or(options.transport);

  const bool takes_inputs = arguments.command().operands.ends_with("[INPUT...]");
  if (takes_inputs && request.inputs.empty() && options.input.files_from.empty()) {
    arguments.refuse(fmt::format("{} needs an INPUT after the INDEX, or --files-from",
                                 arguments.command().name));
  }
  return request;
}

}  // namespace psidex::cli
