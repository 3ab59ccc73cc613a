#include "io/input/pattern_file.hpp"

#include "io/input/file_source.hpp"
#include "io/input/line_reader.hpp"

namespace psidex::io {

class PatternFile::State : public LineReader {
 public:
  State(ByteStream stream, std::size_t max_bytes)
      : LineReader(std::move(stream), Items::kPatterns, max_bytes) {}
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
  return PatternLine{state_->line(), std::move(*bytes)};
}

}  // namespace psidex::io
