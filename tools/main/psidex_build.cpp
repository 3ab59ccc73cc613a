#include "tools/commands.hpp"

int main(int argc, char** argv) {
  return psidex::cli::run_program({argv + 1, argv + argc}, psidex::cli::run_indexing);
}
