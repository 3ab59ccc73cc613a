#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/glob.hpp"

namespace psidex::core {

/// The globs without braces that `glob` stands for. `bytes` adds up those of a query, and too many
/// are a UsageError.
[[nodiscard]] std::vector<std::string> expand_braces(const std::string& glob, std::size_t& bytes);

/// The compiled form of Query::globs.
class NameGlobs {
 public:
  explicit NameGlobs(std::span<const std::string> globs);

  [[nodiscard]] bool empty() const { return wanted_.empty() && unwanted_.empty(); }
  [[nodiscard]] bool selects(std::string_view name) const;

 private:
  struct Rule {
    io::Glob glob;
    /// Looking for the glob's required literal rejects most names, and quickly.
    std::string literal;
    bool covers_directories;  ///< Whether it takes everything in a directory that it matches.
  };

  std::vector<Rule> wanted_;
  std::vector<Rule> unwanted_;
};

}  // namespace psidex::core
