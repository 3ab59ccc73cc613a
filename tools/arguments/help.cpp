#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "tools/commands.hpp"

namespace psidex::cli {
namespace {

constexpr std::string_view kAbout =
    "psidex indexes collections larger than memory, and searches them from disk for any substring. "
    "An index is a directory that holds documents: named strings of any bytes. A match never spans "
    "two documents. Offsets count bytes from 0. Sizes are written 4096, 32K, 256M or 2G. A -- ends "
    "the options.";
constexpr std::string_view kExitCodes =
    "The exit code is 0 for found or done, 1 for nothing found, and 2 for an error.";

constexpr std::size_t kHelpWidth = 80;
constexpr std::size_t kHelpColumn = 28;

/// Appends `text` to `line` from column `indent`, and wraps it at spaces.
std::string wrapped(std::string line, std::size_t indent, std::string_view text) {
  std::string result;
  const auto end_line = [&] {
    result += line + '\n';
    line.clear();
  };
  if (!line.empty() && line.size() + 2 > indent) end_line();
  for (const std::string_view word : split(text, ' ')) {
    if (line.size() > indent && line.size() + 1 + word.size() > kHelpWidth) end_line();
    line.resize(line.size() > indent ? line.size() + 1 : indent, ' ');
    line += word;
  }
  end_line();
  return result;
}

/// Such as "-f, --file FILE".
std::string option_synopsis(const Option& option) {
  return fmt::format("{}--{}{}{}", option.letter != 0 ? fmt::format("-{}, ", option.letter) : "",
                     option.name, option.type.placeholder.empty() ? "" : " ",
                     option.type.placeholder);
}

std::string option_help(const Option& option) {
  std::string help(option.help);
  if (option.type.required) help += ". Required";
  if (option.type.repeatable) help += ". Repeatable";
  return option.alias.empty() ? help : fmt::format("{}. Also --{}", help, option.alias);
}

std::string roff(std::string_view text) {
  constexpr std::string_view kSpecial = "-'~\\";
  constexpr std::string_view kEscapes[] = {"\\-", "\\(aq", "\\(ti", "\\e"};
  std::string result = "\\&";
  for (const char& c : text) {
    const std::size_t special = kSpecial.find(c);
    result += special == std::string_view::npos ? std::string_view(&c, 1) : kEscapes[special];
  }
  return result;
}

std::string man_section(const Command& command) {
  std::string page = fmt::format(".SS psidex {} {}\n{}.\n{}\n", command.name, command.operands,
                                 roff(command.summary), roff(command.description));
  for (const Option* option : options_of(command.scope | kCli)) {
    if (option->name == "help") continue;
    page += fmt::format(".TP\n\\fB{}\\fR\n{}.\n", roff(option_synopsis(*option)),
                        roff(option_help(*option)));
  }
  page += ".PP\nExamples:\n.PP\n.RS\n.EX\n";
  for (const std::string_view example : split(command.examples, '\n')) page += roff(example) + '\n';
  return page + ".EE\n.RE\n";
}

/// The bash statement that offers `choices`, which are separated by '|'.
std::string offer_words(std::string_view choices) {
  std::string statement = fmt::format("words='{}'", choices);
  std::ranges::replace(statement, '|', ' ');
  return statement;
}

/// The branch of a bash `case` that sets `words`, or returns to let bash complete file names.
std::string completion_branch(const Command& command) {
  std::string names;
  std::string values;
  for (const Option& option : all_options()) {
    if (!applies(option.scope, command.scope | kCli)) continue;
    const std::string letter = option.letter != 0 ? fmt::format("-{}", option.letter) : "";
    names += fmt::format(" --{}{}{}", option.name, letter.empty() ? "" : " ", letter);
    if (option.type.placeholder.empty()) continue;
    const std::string offer =
        option.type.kind == Kind::kChoice ? offer_words(option.type.placeholder) : "return";
    values += fmt::format("        --{}{}{}) {} ;;\n", option.name, letter.empty() ? "" : "|",
                          letter, offer);
  }
  const std::string operands =
      command.operands.front() >= 'a' ? offer_words(command.operands) : "return";
  return fmt::format(
      "    {})\n      case $previous in\n{}"
      "        *) if [[ $current == -* ]]; then words='{}'; else {}; fi ;;\n      esac ;;\n",
      command.name, values, names, operands);
}

/// psidex(1), in roff.
std::string man_page() {
  std::string page = fmt::format(
      ".TH PSIDEX 1 \"\" \"psidex {}\" \"User Commands\"\n.nh\n.ad l\n"
      ".SH NAME\npsidex \\- index collections larger than memory, and search them from disk\n"
      ".SH SYNOPSIS\n.nf\n",
      version());
  for (const Command& command : all_commands()) {
    page += fmt::format("\\fBpsidex {}\\fR [OPTION...] {}\n", command.name, command.operands);
  }
  page += "\\fBpsidex\\fR [COMMAND] \\fB\\-\\-help\\fR\n\\fBpsidex \\-\\-version\\fR\n.fi\n";
  page += fmt::format(".SH DESCRIPTION\n{}\n.SH COMMANDS\n", roff(kAbout));
  for (const Command& command : all_commands()) page += man_section(command);
  return page + fmt::format(
                    ".SH EXIT STATUS\n{}\n.SH ENVIRONMENT\n"
                    ".TP\n.B TMPDIR\nWhere a query sorts matches that outgrow memory.\n"
                    ".TP\n.B NO_COLOR\nIf not empty, colour is off by default.\n"
                    ".TP\n.B PSIDEX_INDEX\nThe index of psidex rg, in place of .psidex.\n"
                    ".TP\n.B PSIDEX_RG\nThe path of ripgrep, in place of the first rg in PATH.\n"
                    ".SH SEE ALSO\n.BR grep (1),\n.BR rg (1),\n.BR iconv (1)\n",
                    roff(kExitCodes));
}

std::string bash_completion() {
  std::string names;
  std::string branches;
  for (const Command& command : all_commands()) {
    names += fmt::format("{} ", command.name);
    branches += completion_branch(command);
  }
  return fmt::format(
      R"(# bash completion for psidex. Where no word is offered, bash offers file names.
_psidex() {{
  local current=${{COMP_WORDS[COMP_CWORD]}} previous=${{COMP_WORDS[COMP_CWORD-1]}} command='' words
  COMPREPLY=()
  ((COMP_CWORD > 1)) && command=${{COMP_WORDS[1]}}
  # bash breaks --name=value into three words.
  [[ $current == = ]] && current=
  [[ $previous == = ]] && previous=${{COMP_WORDS[COMP_CWORD-2]}}
  case $command in
    ''|help) words='{}--help --version' ;;
{}    *) return ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}}
complete -o default -F _psidex psidex
)",
      names, branches);
}

}  // namespace

std::string program_help() {
  std::string help = "Usage: psidex COMMAND [OPTION...] INDEX [ARGUMENT...]\n\n";
  help += wrapped("", 0, kAbout) + "\nCommands:\n";
  for (const Command& command : all_commands()) {
    help += wrapped(fmt::format("  {}", command.name), 12, command.summary);
  }
  help += "\nExamples:\n";
  for (const std::string_view name : {"build", "grep", "count"}) {
    help += fmt::format("  {}\n", split(find_command(name)->examples, '\n').front());
  }
  return help + '\n' + wrapped("", 0, kExitCodes) +
         "'psidex COMMAND --help' gives a command's options, 'psidex --version' the release.\n";
}

std::string command_help(const Command& command) {
  std::string help =
      fmt::format("Usage: psidex {} [OPTION...] {}\n\n", command.name, command.operands);
  help += wrapped("", 0, fmt::format("{}. {}", command.summary, command.description));
  std::string heading;
  for (const Option& option : all_options()) {
    if (option.scope == 0) heading = fmt::format("\n{}:\n", option.help);
    if (!applies(option.scope, command.scope | kCli)) continue;
    help += std::exchange(heading, {});
    const std::string margin = option.letter != 0 ? "  " : "      ";
    help += wrapped(margin + option_synopsis(option), kHelpColumn, option_help(option));
  }
  help += "\nExamples:\n";
  for (const std::string_view example : split(command.examples, '\n')) {
    help += fmt::format("  {}\n", example);
  }
  return help;
}

int run_generate(const Request& request, Output& out) {
  const std::string& what = request.index;  // The first operand.
  if (what != "man" && what != "bash") {
    request.refuse(fmt::format("generate takes man or bash, not '{}'", what));
  }
  out.write(what == "man" ? man_page() : bash_completion());
  return kDone;
}

}  // namespace psidex::cli
