#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "io/child_process.hpp"
#include "io/input/byte_stream.hpp"
#include "io/scratch.hpp"

namespace psidex::io {

/// Names the interpreter to try first, as the Python package does. $PSIDEX_PYTHON overrides it.
void prefer_python(std::string path);

/// A Python script in a child process, whose standard input is a socket. A message to the script is
/// a length of 8 bytes and the content, and one from it has a letter before that.
class PythonScript {
 public:
  struct Heading {
    char kind = '\0';
    std::uint64_t length = 0;
  };

  /// Tries each interpreter, until the script's first message is 'D' for done. The script sends 'E'
  /// and the cause if it lacks a module. Returns null if none succeeds, with the causes in `tried`.
  [[nodiscard]] static std::unique_ptr<PythonScript> start(std::string_view script,
                                                           const Scratch& scratch,
                                                           std::string& tried);
  /// Any wait for the script throws Cancelled once `scratch` is cancelled.
  PythonScript(const std::string& python, std::string_view script, const Scratch& scratch);

  void send_length(std::uint64_t length) const;
  void send(std::string_view message) const;

  /// The kind is 0 if the process has ended.
  [[nodiscard]] Heading next();
  /// The content of the message whose heading was read last. Shorter if the process has ended.
  [[nodiscard]] std::string take(std::uint64_t length);

  ChildProcess child;
  ByteStream stream;
};

}  // namespace psidex::io
