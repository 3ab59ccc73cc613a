#include "tools/commands.hpp"
#include "tools/query/rg_command.hpp"

int main(int argc, char** argv) {
  if (psidex::cli::stands_for_ripgrep(argc, argv)) return psidex::cli::become_ripgrep(argc, argv);
  return psidex::cli::run_program({argv + 1, argv + argc}, psidex::cli::run_indexing);
}
