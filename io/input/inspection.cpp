#include "io/input/inspection.hpp"

#include "io/input/decompress.hpp"
#include "io/input/file_source.hpp"
#include "io/input/slices.hpp"

namespace psidex::io {
namespace {

/// Files from this size on are worth opening for a better estimate.
constexpr std::uint64_t kInspectedFileBytes = std::uint64_t{1} << 20;
constexpr std::uint64_t kGuessedCompressionRatio = 4;

}  // namespace

void FormatVote::cast(std::optional<InputFormat> format, bool side) {
  InputFormat& so_far = side ? side_ : main_;
  if (!format || so_far == format) return;
  so_far = so_far == InputFormat::kAuto      ? *format
           : are_compatible(so_far, *format) ? InputFormat::kFasta
                                             : InputFormat::kText;
}

void FormatVote::cast(const FormatVote& others) {
  if (others.main_ != InputFormat::kAuto) cast(others.main_, false);
  if (others.side_ != InputFormat::kAuto) cast(others.side_, true);
}

InputFormat FormatVote::result() const {
  if (has_main_files()) return main_;
  return side_ != InputFormat::kAuto ? side_ : InputFormat::kText;
}

bool is_opened_to_estimate(const FoundInput& input, const InputOptions& options) {
  return options.format != InputFormat::kBytes && input.status.size >= kInspectedFileBytes;
}

SizeEstimate estimate_size(const FoundInput& input, const InputOptions& options,
                           const Scratch& scratch) {
  InputFormat sliceable = InputFormat::kAuto;
  const std::uint64_t size = input.status.size;
  bool compressed = false;
  // The least that text can shrink to is a quarter, from UTF-32 behind a mark.
  std::uint64_t certain = size / 4 - (size >= 4 ? 1 : 0);
  if (options.format == InputFormat::kBytes) {
    certain = size;
  } else if (!is_opened_to_estimate(input, options)) {
    compressed = without_compression_suffix(input.name) != input.name;
  } else {
    ByteStream stream(open_source(input.path(), &scratch), input.name);
    compressed =
        is_compressed(stream) || (options.unpack && stream.peek().starts_with("PK\x03\x04"));
    const std::uint32_t first = stream.peek().empty() ? 0 : byte_at(stream.peek(), 0);
    if (first > 0 && first < 0x80 && options.encoding.empty()) certain = size;
    if (input.traits.wanted && !input.traits.side) sliceable = sliceable_format(stream, options);
  }
  return {size * (compressed ? kGuessedCompressionRatio : 1), compressed ? 0 : certain, sliceable};
}

}  // namespace psidex::io
