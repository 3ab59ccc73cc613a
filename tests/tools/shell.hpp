#pragma once

#include <sys/types.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "support/fixtures.hpp"

namespace psidex::test {

struct Outcome {
  int code = -1;  ///< The exit code, or 128 plus the signal.
  std::string out;
  std::string err;
};

/// A fresh working directory in which bash commands find the psidex of this build.
class Shell : public TempDir {
 public:
  [[nodiscard]] Outcome run(const std::string& command) const;
  /// Standard output, after checking that the exit code is 0.
  std::string ok(const std::string& command) const;
  /// What a terminal receives from the command, with its CRLF turned back into LF.
  [[nodiscard]] std::string on_terminal(const std::string& command) const;
  /// Checks for exit code 2, no output, and a message of ours that holds `cause`.
  void expect_refusal(const std::string& command, std::string_view cause) const;

 private:
  /// Starts bash with `output` as its standard output and `error` as its standard error.
  [[nodiscard]] pid_t start(const std::string& command, int output, int error) const;

  TempDir captured_;
};

/// The number after the first occurrence of `"key": `.
[[nodiscard]] std::uint64_t json_number(const std::string& json, const std::string& key);

[[nodiscard]] inline bool contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

}  // namespace psidex::test
