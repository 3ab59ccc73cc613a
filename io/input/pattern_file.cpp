#include "io/input/pattern_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "io/input/file_source.hpp"
#include "io/input/line_reader.hpp"
#include "io/input/utf8.hpp"

namespace psidex::io {

class PatternFile::State : public LineReader {
 public:
  State(ByteStream stream, std::size_t max_bytes)
      : LineReader(std::move(stream), Items::kPatterns, max_bytes) {}

  std::string note_on(std::string_view pattern) {
    const auto is_control = [](std::uint8_t byte) { return byte < ' ' && byte != '\t'; };
    std::string_view doubt;
    if (!pattern.empty() && pattern.find_first_not_of(" \t") == std::string_view::npos) {
      if (!std::exchange(noted_blanks_, true)) doubt = "holds only blanks, which are searched for";
    } else if (!noted_encoding_ && !is_utf8(pattern) && std::ranges::none_of(pattern, is_control)) {
      noted_encoding_ = true;
      doubt = "is not UTF-8, and is searched for byte for byte; iconv converts a code page";
    }
    return doubt.empty() ? std::string() : fmt::format("{}, line {} {}", name(), line(), doubt);
  }

 private:
  bool noted_blanks_ = false;
  bool noted_encoding_ = false;
};

PatternFile::PatternFile(const std::string& path, std::size_t max_bytes)
    : state_(std::make_unique<State>(open_list(path, nullptr), max_bytes)) {}

PatternFile::PatternFile(Bytes content, const std::string& name, std::size_t max_bytes)
    : state_(std::make_unique<State>(ByteStream(content, name), max_bytes)) {}

PatternFile::~PatternFile() = default;

const std::string& PatternFile::name() const { return state_->name(); }

std::optional<PatternLine> PatternFile::next() {
  std::optional<std::string> bytes = state_->next();
  if (!bytes) return std::nullopt;
  std::string note = state_->note_on(*bytes);
  return PatternLine{state_->line(), std::move(*bytes), std::move(note)};
}

}  // namespace psidex::io
