#pragma once

#include <string>
#include <vector>

#include "tools/arguments/table.hpp"

namespace psidex::cli {

struct ParsedWords {
  std::vector<std::string> operands;
  /// For each option, what it was given each time that it occurred.
  std::vector<std::vector<std::string>> values;
  /// What is wrong with the words, or empty.
  std::string error;
};

/// Sorts words into options and operands, leaving every byte of a value or operand as it is.
[[nodiscard]] ParsedWords parse_words(const std::vector<OptionSpec>& options,
                                      const std::vector<std::string>& words);

}  // namespace psidex::cli
