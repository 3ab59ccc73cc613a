#include "io/input/python_script.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <mutex>
#include <utility>
#include <vector>

#include "io/input/file_source.hpp"
#include "io/machine.hpp"

namespace psidex::io {
namespace {

/// Reads the script from standard input. No module may come from the working directory.
constexpr const char* kPythonBootstrap =
    "import sys; sys.path[:] = filter(None, sys.path); read = sys.stdin.buffer.read; "
    "exec(read(int.from_bytes(read(8), 'little')))";

std::mutex preferred_python_mutex;
std::string preferred_python;

std::vector<std::string> python_candidates() {
  if (const std::string named = environment_value("PSIDEX_PYTHON"); !named.empty()) return {named};
  std::vector<std::string> candidates;
  if (const std::lock_guard lock(preferred_python_mutex); !preferred_python.empty()) {
    candidates.push_back(preferred_python);
  }
  // In a virtual environment, the interpreter lies beside the psidex command.
  std::error_code unknown;
  Path beside = std::filesystem::read_symlink("/proc/self/exe", unknown);
  if (std::filesystem::exists(beside.replace_filename("python3"), unknown) &&
      beside.is_absolute()) {
    candidates.push_back(beside);
  }
  candidates.emplace_back("python3");
  return candidates;
}

/// Nothing is imported from the working directory, and pyarrow starts no threads and keeps no
/// memory.
constexpr std::array<std::string_view, 3> kPythonVariables = {
    "PYTHONSAFEPATH=1", "OPENBLAS_NUM_THREADS=1", "ARROW_DEFAULT_MEMORY_POOL=system"};

std::vector<std::string> python_environment() {
  std::vector<std::string> variables(kPythonVariables.begin(), kPythonVariables.end());
  for (const std::string& variable : environment_variables()) {
    const std::string key = variable.substr(0, variable.find('=') + 1);
    if (std::ranges::none_of(kPythonVariables, [&](auto own) { return own.starts_with(key); })) {
      variables.emplace_back(variable);
    }
  }
  return variables;
}

/// What a script sends.
std::unique_ptr<ByteSource> script_output(const ChildProcess& child, const Scratch& scratch) {
  return source_from(
      [socket = open_descriptor(child.socket(), {}, &scratch), &scratch](MutableBytes out) {
        std::size_t got = 0;
        try {
          got = socket->read(out);
        } catch (const BadInput&) {
          // The process has ended without reading all that was sent.
        }
        // The interruption that cancels the work may also have ended the process.
        if (got == 0) scratch.check_cancelled();
        return got;
      });
}

}  // namespace

void prefer_python(std::string path) {
  const std::lock_guard lock(preferred_python_mutex);
  preferred_python = std::move(path);
}

std::unique_ptr<PythonScript> PythonScript::start(std::string_view script, const Scratch& scratch,
                                                  std::string& tried) {
  for (const std::string& python : python_candidates()) {
    auto running = std::make_unique<PythonScript>(python, script, scratch);
    const auto [kind, length] = running->next();
    if (kind == 'D') return running;
    tried += fmt::format("{}{}: {}", tried.empty() ? "" : "; ", python,
                         kind == 'E' ? running->take(length) : "it does not run");
  }
  return nullptr;
}

PythonScript::PythonScript(const std::string& python, std::string_view script,
                           const Scratch& scratch)
    : child({python, "-c", kPythonBootstrap}, python_environment(), STDIN_FILENO),
      stream(script_output(child, scratch), python) {
  send(script);
}

void PythonScript::send_length(std::uint64_t length) const {
  child.send(as_text(bytes_of(std::array{length})));
}

void PythonScript::send(std::string_view message) const {
  send_length(message.size());
  child.send(message);
}

PythonScript::Heading PythonScript::next() {
  constexpr std::size_t kHeadingBytes = 9;
  const std::string_view bytes = stream.peek(kHeadingBytes);
  if (bytes.size() < kHeadingBytes) return {};
  stream.skip(kHeadingBytes);
  return {bytes.front(), little_endian_value(bytes.substr(1, kHeadingBytes - 1))};
}

std::string PythonScript::take(std::uint64_t length) {
  std::string content;
  stream.consume(length, [&](std::string_view chunk) { content += chunk; });
  return content;
}

}  // namespace psidex::io
