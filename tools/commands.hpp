#pragma once

#include "tools/output/output.hpp"
#include "tools/request/request.hpp"

namespace psidex::cli {

inline constexpr int kDone = 0;  ///< Also: something was found.
inline constexpr int kNothingFound = 1;
inline constexpr int kFailed = 2;

/// A command of the psidex program. Its options are in tools/request/table.cpp.
struct Command {
  Scope scope;
  std::string_view name;
  std::string_view operands;  ///< As the usage line shows them.
  std::size_t min_operands;
  std::size_t max_operands;
  int (*run)(const Request&, Output&);  ///< Null for the commands that psidex-build runs.
  std::string_view summary;
  std::string_view description;
  std::string_view examples;  ///< One a line.
};

[[nodiscard]] std::span<const Command> all_commands();
/// Null if there is no such command.
[[nodiscard]] const Command* find_command(std::string_view name);

[[nodiscard]] std::string program_help();
[[nodiscard]] std::string command_help(const Command& command);

/// Reads the words after a command's name, with every byte as it is. `more` adds the options of
/// further scopes. Throws a UsageError for anything malformed. With --help, the request holds only
/// that option.
[[nodiscard]] Request parse_command_line(const Command& command, std::span<const std::string> words,
                                         Scope more = 0);

/// Runs `body` with standard output, and returns its exit code. This is the one place where an
/// exception becomes a message and kFailed. A closed pipe ends the body quietly.
[[nodiscard]] int run_guarded(const std::function<int(Output&)>& body);

using CommandRunner = std::function<int(const Request&, Output&)>;

/// The whole of psidex. `words` are the arguments after the program's name, and `indexing` runs the
/// commands that write an index.
[[nodiscard]] int run_program(const std::vector<std::string>& words, const CommandRunner& indexing);

// The commands. Each returns its exit code, or throws.

/// Runs any command of psidex-build: the three below, or one of run_operation().
int run_indexing(const Request& request, Output& out);
/// spans and trace are in psidex-build because they read queries with the builder's decoders.
int run_spans(const Request& request, Output& out);
int run_trace(const Request& request, Output& out);
/// serve is in psidex-build so that the querying program need not load a server.
int run_serve(const Request& request, Output& out);

int run_count(const Request& request, Output& out);
int run_locate(const Request& request, Output& out);
int run_locate_as_sam(const Request& request, Output& out);
int run_grep(const Request& request, Output& out);
int run_docs(const Request& request, Output& out);
int run_next(const Request& request, Output& out);
int run_repeats(const Request& request, Output& out);
int run_extract(const Request& request, Output& out);
int run_extract_as_fasta(const Request& request, Output& out);
int run_list(const Request& request, Output& out);
int run_info(const Request& request, Output& out);
int run_verify(const Request& request, Output& out);
int run_bench(const Request& request, Output& out);
int run_generate(const Request& request, Output& out);

}  // namespace psidex::cli
