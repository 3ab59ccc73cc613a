#include "io/input/slices.hpp"

#include "io/input/decompress.hpp"
#include "io/input/detect_format.hpp"
#include "io/input/encoding.hpp"
#include "io/input/file_source.hpp"
#include "io/input/listed_file.hpp"
#include "io/input/sequences.hpp"

namespace psidex::io {
namespace {

std::string_view record_opening(InputFormat format) {
  return format == InputFormat::kJsonl ? "\n{" : format == InputFormat::kFasta ? "\n>" : "\n@";
}

/// The offset of the slice's first line that looks like the start of a record, or UINT64_MAX.
/// `stream` starts one byte before the slice.
std::uint64_t guess_first_record(ByteStream stream, const InputSplit& slice) {
  const std::string_view opening = record_opening(slice.sliced);
  while (slice.from + stream.position() < slice.to && stream.peek(2).size() >= 2) {
    const std::size_t found = stream.peek().find(opening);
    stream.skip(std::min(found, stream.peek().size() - 2) + 1);
    // Qualities may start with '@' too.
    if (found != std::string_view::npos &&
        (slice.sliced != InputFormat::kFastq ||
         sequence_format(stream.sample(), false) == InputFormat::kFastq)) {
      return slice.from - 1 + stream.position();
    }
  }
  return UINT64_MAX;
}

/// Whether the file has been written to since it was listed, and not by adding to its end.
bool was_rewritten(const FoundInput& input) {
  struct stat info {};
  return ::stat(input.path().c_str(), &info) == 0 && info.st_ino == input.status.inode &&
         static_cast<std::uint64_t>(info.st_size) <= input.status.size &&
         Stamp::of(info).value != input.stamp.value;
}

}  // namespace

InputFormat sliceable_format(ByteStream& stream, const InputOptions& options) {
  if (options.skip_unreadable || options.skip_bad_records || !options.encoding.empty() ||
      is_compressed(stream)) {
    return InputFormat::kAuto;
  }
  const std::string_view sample = stream.sample();
  if (opaque_kind(stream.name(), sample) || looks_like_utf16(sample, false)) {
    return InputFormat::kAuto;
  }
  for (const InputFormat format : {InputFormat::kJsonl, InputFormat::kFasta, InputFormat::kFastq}) {
    if (sample.starts_with(record_opening(format).back())) return format;
  }
  return InputFormat::kAuto;
}

void read_slice(const FoundInput& input, const InputSplit& slice, const Relay& relay,
                const InputOptions& options, Scratch& scratch, DocumentReader& reader,
                DocumentSink& sink, FileDiagnostics& diagnostics) {
  const auto open = [&](std::uint64_t offset) {
    return open_listed_file(input.path(), input.status, scratch, diagnostics, offset);
  };
  SpoolPool pool(scratch, ByteStream::kWindow);
  std::unique_ptr<ReplaySource> copy;
  /// Where the speculative parse ended, in lines and records from its start. Empty after an error.
  std::optional<RecordPlace> reached;
  const auto speculate = [&](std::uint64_t offset) {
    copy = std::make_unique<ReplaySource>(open(offset), pool);
    reached.reset();
    ByteStream stream(copy->preview(UINT64_MAX), input.name);
    CountingSink discarded;
    FileDiagnostics unreported;
    try {
      reached =
          DocumentReader(options, scratch, false)
              .read_records(stream, slice.sliced, discarded, unreported, {{offset}, slice.to});
    } catch (const InputError&) {
      return;  // The guess was wrong, or the real parse will report the error with its line.
    }
  };

  const std::uint64_t guess =
      slice.from == 0 ? 0 : guess_first_record({open(slice.from - 1), input.name}, slice);
  if (guess < slice.to) speculate(guess);
  const RecordPlace first = slice.from == 0 ? RecordPlace{} : relay.receive();
  if (first.offset >= slice.to) return relay.pass_on(first);
  if (first.offset != guess) speculate(first.offset);
  if (reached) {
    relay.pass_on(
        {reached->offset, first.line + reached->line - 1, first.records + reached->records});
  }
  ByteStream stream(std::move(copy), input.name);
  const RecordPlace end =
      reader.read_records(stream, slice.sliced, sink, diagnostics, {first, slice.to});
  if (!reached) relay.pass_on(end);
  if (was_rewritten(input)) diagnostics.note(Diagnostic::kRewritten);
}

}  // namespace psidex::io
