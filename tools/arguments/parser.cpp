// The only file that includes CLI11, which is slow to compile.

#include "tools/arguments/parser.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

namespace psidex::cli {
namespace {

/// The words, last first, as CLI11 takes them. It would read `--name=` as `--name` and take the
/// next word for the value, so that form is spelled out.
std::vector<std::string> words_for_cli11(const std::vector<OptionSpec>& options,
                                         const std::vector<std::string>& words) {
  std::vector<std::string> result;
  bool options_ended = false;
  for (const std::string& word : words) {
    options_ended = options_ended || word == "--";
    const auto has_empty_value = [&](const OptionSpec& option) {
      return !option.value.empty() && word == "--" + std::string(option.name) + "=";
    };
    if (!options_ended && word.ends_with('=') &&
        std::any_of(options.begin(), options.end(), has_empty_value)) {
      result.push_back(word.substr(0, word.size() - 1));
      result.emplace_back();
    } else {
      result.push_back(word);
    }
  }
  std::reverse(result.begin(), result.end());
  return result;
}

}  // namespace

ParsedWords parse_words(const std::vector<OptionSpec>& options,
                        const std::vector<std::string>& words) {
  CLI::App app;
  app.set_help_flag();
  app.allow_extras();
  std::vector<const CLI::Option*> added;
  for (const OptionSpec& option : options) {
    std::string names = "--" + std::string(option.name);
    if (option.letter != 0) names += {',', '-', option.letter};
    CLI::Option* parsed =
        option.value.empty() ? app.add_flag(names)->disable_flag_override() : app.add_option(names);
    added.push_back(parsed->take_all());
  }
  // An open-ended list would have CLI11 split the pattern "[a,b]" in two. One that waits for more
  // words than there are takes them unchanged.
  const CLI::Option* operands =
      app.add_option("OPERAND")->expected(static_cast<int>(words.size()) + 2)->take_all();

  ParsedWords result;
  try {
    app.parse(words_for_cli11(options, words));
  } catch (const CLI::ParseError& error) {
    const std::string message = error.what();
    const bool value_missing = message.ends_with("missing");
    result.error = value_missing ? words.back() + " needs a value" : message;
    return result;
  }
  for (const std::string& word : app.remaining()) {
    if (word != "--" && result.error.empty()) result.error = "unknown option " + word;
  }
  result.operands = operands->results();
  for (const CLI::Option* option : added) result.values.push_back(option->results());
  return result;
}

}  // namespace psidex::cli
