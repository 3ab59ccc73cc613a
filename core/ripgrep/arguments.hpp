#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "psidex/error.hpp"

namespace psidex::core {

/// Says why ripgrep must search all the files that it would search without an index.
class NotNarrowed : public Error {
 public:
  using Error::Error;
};

/// A call of ripgrep whose output depends only on the files that hold a match.
struct RipgrepSearch {
  enum class Case : std::uint8_t { kSensitive, kInsensitive, kSmart };

  /// The arguments from the configuration file.
  std::vector<std::string> configuration;
  std::vector<std::string> patterns;
  std::vector<std::string> paths;
  /// The flags that decide which files are searched, with their values.
  std::vector<std::string> filters;
  /// The globs, and `*.NAME` for each type. They serve only to estimate the time of the search.
  std::vector<std::string> globs;
  Case letter_case = Case::kSensitive;
  bool fixed_strings = false;

  // Each of these is set if its flag occurs, even if a later flag undoes that.
  bool positive_glob = false;
  bool pcre2 = false;
  bool no_unicode = false;
  bool follow = false;
  bool hidden = false;
  bool json = false;
  bool quiet = false;
  bool max_depth = false;
  bool ignore_file = false;
};

/// Reads the arguments, the file that $RIPGREP_CONFIG_PATH names, and any pattern files. Throws
/// NotNarrowed for an unknown flag, for one that makes files without a match matter or changes the
/// bytes that are searched, and for what releases of ripgrep parse differently.
[[nodiscard]] RipgrepSearch parse_ripgrep_arguments(std::span<const std::string> arguments);

}  // namespace psidex::core
