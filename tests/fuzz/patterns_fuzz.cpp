// Lines are numbered in order and keep to the limit. Without a byte-order mark they are exactly the
// file's bytes between its line ends.

#include "fuzz_input.hpp"
#include "io/input/pattern_file.hpp"

namespace psidex::fuzz {
namespace {

void check_patterns(io::Bytes content) {
  constexpr std::size_t kMaxBytes = 200;
  std::string_view rest = io::as_text(content);
  const bool plain = content.empty() || (content.front() > 0 && content.front() < 0xef);
  io::PatternFile file(content, "in", kMaxBytes);
  try {
    for (std::uint64_t line = 1; const auto pattern = file.next(); ++line) {
      insist(pattern->line == line && line <= content.size());
      insist(pattern->bytes.size() <= kMaxBytes && pattern->bytes.find('\n') == std::string::npos);
      if (!plain) continue;
      std::string_view expected = rest.substr(0, rest.find('\n'));
      rest.remove_prefix(std::min(rest.size(), expected.size() + 1));
      if (expected.ends_with('\r')) expected.remove_suffix(1);
      insist(pattern->bytes == expected);
    }
    insist(!plain || rest.empty());
  } catch (const InputError& error) {
    insist(std::string_view(error.what()).starts_with("in"));
  }
}

}  // namespace
}  // namespace psidex::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  psidex::fuzz::check_patterns({data, size});
  return 0;
}
