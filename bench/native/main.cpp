#include <fmt/format.h>

#include <exception>

#include "bench/native/commands.hpp"

namespace psidex::bench {
namespace {

struct Command {
  std::string_view name;
  std::string_view usage;
  std::size_t least_words;
  void (*run)(Words);
};

constexpr Command kCommands[] = {
    {"divsufsort", "TEXT", 1, time_divsufsort},
    {"build-sdsl", "TEXT DIRECTORY", 2, build_sdsl},
    {"build-plain", "TEXT DIRECTORY PAGE_SIZE", 3, build_plain},
    {"check", "INDEX TEXT PATTERNS MOST_LOCATED FIRST_OFFSET [PATTERN...]", 5, check_answers},
    {"warm", "INDEX SMALL_INDEX TEXT SDSL_DIRECTORY QUERIES", 5, measure_warm},
    {"locates", "INDEX OTHER_INDEX TEXT QUERIES", 4, measure_locates},
    {"listings", "INDEX OTHER_INDEX TEXT PATTERNS", 4, measure_listings},
    {"documents", "INDEX PATTERN...", 2, measure_documents},
    {"counts", "INDEX PATTERNS_OF_20_BYTES", 2, measure_counts},
    {"cold", "INDEX TEXT PLAIN_DIRECTORY QUERIES", 4, measure_cold},
    {"sort", "TEXT SORTED", 2, sort_text},
    {"counter", "TEXT SORTED PAGE_SIZE plain|wavelet|rrr|rle|runs|psi ram|disk", 5,
     measure_counter},
    {"searches", "INDEX TEXT", 2, measure_searches},
    {"lcsa", "TEXT SORTED PAGE_SIZE rpsi|rpsi0|repair PERCENT|unlimited", 5, measure_lcsa},
    {"samples", "TEXT SORTED PAGE_SIZE RATE...", 4, measure_samples},
    {"strides", "TEXT SORTED PAGE_SIZE STRIDE...", 4, measure_strides},
    {"anchors", "TEXT SORTED PAGE_SIZE", 3, measure_anchors},
};

bool run(Words words) {
  for (const Command& command : kCommands) {
    if (words.size() > command.least_words && words.front() == command.name) {
      command.run(words.subspan(1));
      return true;
    }
  }
  fmt::print(stderr, "The measurements of bench/run that need the library:\n");
  for (const Command& command : kCommands) {
    fmt::print(stderr, "  psidex-measure {} {}\n", command.name, command.usage);
  }
  return false;
}

}  // namespace
}  // namespace psidex::bench

int main(int argc, char** argv) {
  try {
    return psidex::bench::run(std::vector<std::string>(argv + 1, argv + argc)) ? 0 : 2;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "psidex-measure: %s\n", error.what());
    return 2;
  }
}
