// Patterns come in the order of their lines and keep to the limit. In a plain file they are exactly
// its bytes between its line ends.

#include "fuzz_input.hpp"
#include "io/input/decompress.hpp"
#include "io/input/pattern_file.hpp"

namespace psidex::fuzz {
namespace {

void check_patterns(io::Bytes content) {
  constexpr std::size_t kMaxBytes = 200;
  constexpr std::uint64_t kMaxLines = 5000;
  std::string_view rest = io::as_text(content);
  std::string_view start = rest;
  const bool plain = content.empty() || (content.front() > 0 && content.front() < 0xef &&
                                         !io::may_be_compressed(rest) &&
                                         io::take_line(start).find_first_of(">@;") != 0);
  io::PatternFile file(content, "in", kMaxBytes);
  try {
    for (std::uint64_t line = 1; const auto pattern = file.next(); line = pattern->line + 1) {
      insist(plain ? pattern->line == line : pattern->line >= line);
      if (line > kMaxLines) return;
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
