#include "io/input/survey.hpp"

#include "io/input/decompress.hpp"
#include "io/input/file_source.hpp"

namespace psidex::io {
namespace {

/// Files from this size on are worth opening for a better estimate.
constexpr std::uint64_t kInspectedFileBytes = std::uint64_t{1} << 20;
constexpr std::uint64_t kGuessedCompressionRatio = 4;

}  // namespace

void FormatVote::cast(std::optional<InputFormat> format, bool side) {
  InputFormat& so_far = side ? side_ : main_;
  if (!format || so_far == format) return;
  if (so_far == InputFormat::kAuto) {
    so_far = *format;
  } else {
    so_far = holds_sequences(so_far) && holds_sequences(*format) ? InputFormat::kFasta
                                                                 : InputFormat::kText;
  }
}

InputFormat FormatVote::result() const {
  if (has_main_files()) return main_;
  return side_ != InputFormat::kAuto ? side_ : InputFormat::kText;
}

void weigh_input(const FoundInput& input, const InputOptions& options, const Scratch& scratch,
                 InputSurvey& survey) {
  const std::uint64_t size = input.status.size;
  bool compressed = false;
  // The least that text can shrink to is a quarter, from UTF-32 behind a mark.
  std::uint64_t certain = size / 4 - (size >= 4 ? 1 : 0);
  if (options.format == InputFormat::kBytes) {
    certain = size;
  } else if (size < kInspectedFileBytes) {
    compressed = without_compression_suffix(input.name) != input.name;
  } else {
    ByteStream stream(open_source(input.path(), &scratch), input.name);
    compressed =
        is_compressed(stream) || (options.unpack && stream.peek().starts_with("PK\x03\x04"));
    const std::uint32_t first = stream.peek().empty() ? 0 : byte_at(stream.peek(), 0);
    if (first > 0 && first < 0x80 && options.encoding.empty()) certain = size;
  }
  survey.stored_bytes += size;
  survey.expected_bytes += size * (compressed ? kGuessedCompressionRatio : 1);
  survey.certain_bytes += compressed ? 0 : certain;
}

}  // namespace psidex::io
