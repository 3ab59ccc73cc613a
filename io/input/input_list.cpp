#include "io/input/input_list.hpp"

#include <fmt/format.h>

#include "io/checksum.hpp"
#include "io/input/detect_format.hpp"
#include "io/input/file_names.hpp"
#include "io/input/listed_file.hpp"
#include "io/input/slices.hpp"
#include "io/input/unpacker.hpp"
#include "io/utf8.hpp"

namespace psidex::io {
namespace {

constexpr std::size_t kInputListBlockBytes = std::size_t{128} << 10;
/// The previews of more pipes than this wait in scratch space.
constexpr std::size_t kPreviewsInMemory = 4;
constexpr std::uint64_t kMaxPreviewBytes = std::uint64_t{16} << 20;

/// Files from this size on are worth opening for a better estimate.
constexpr std::uint64_t kInspectedFileBytes = std::uint64_t{1} << 20;

/// Whether estimate_size() reads the file's start.
bool is_opened_to_estimate(const FoundInput& input, const InputOptions& options) {
  return options.format != InputFormat::kBytes && input.status.size >= kInspectedFileBytes;
}

/// Throws a BadInput if the file has to be read and is unreadable. Without `scratch` it reads none.
SizeEstimate estimate_size(const FoundInput& input, const InputOptions& options,
                           const Scratch* scratch) {
  InputFormat sliceable = InputFormat::kAuto;
  const std::uint64_t size = input.status.size;
  bool compressed = false;
  // The least that text can shrink to is a quarter, from UTF-32 behind a mark.
  std::uint64_t certain = size / 4 - (size >= 4 ? 1 : 0);
  if (options.format == InputFormat::kBytes) {
    certain = size;
  } else if (scratch == nullptr || !is_opened_to_estimate(input, options)) {
    compressed = has_compressed_name(input.name);
  } else {
    ByteStream stream(open_source(input.path(), scratch), input.name);
    compressed = is_compressed(stream) || table_format(stream.sample()) == InputFormat::kParquet ||
                 (options.unpack && stream.peek().starts_with("PK\x03\x04"));
    const std::uint32_t first = stream.peek().empty() ? 0 : byte_at(stream.peek(), 0);
    if (first > 0 && first < 0x80 && options.encoding.empty()) certain = size;
    if (input.traits.wanted && !input.traits.side) sliceable = sliceable_format(stream, options);
  }
  return {size * (compressed ? kGuessedCompressionRatio : 1), compressed ? 0 : certain, sliceable};
}

/// Appends the next input to the splits, of which the last is open. Consecutive inputs make a split
/// of at least `size` bytes, and a larger file that can be sliced makes equal slices.
void add_to_splits(std::vector<InputSplit>& splits, std::uint64_t size, const SizeEstimate& input,
                   std::uint64_t stored_bytes) {
  const auto end_split = [&] {
    const InputSplit last = splits.back();
    splits.push_back({last.end, last.end, 0, last.bytes_before + last.bytes});
  };
  const std::uint64_t bytes = input.expected_bytes;
  const std::uint64_t number = splits.back().end;
  if (input.sliceable == InputFormat::kAuto || bytes <= size) {
    ++splits.back().end;
    if ((splits.back().bytes += bytes) >= size) end_split();
    return;
  }
  if (number > splits.back().first) end_split();
  // Each slice reads up to a window more than it holds.
  const std::uint64_t slices = std::min((bytes - 1) / size, stored_bytes / ByteStream::kWindow) + 1;
  const std::uint64_t step = stored_bytes / slices;
  for (std::uint64_t slice = 0; slice < slices; ++slice) {
    InputSplit& open = splits.back();
    open = {number, number + 1, bytes / slices, open.bytes_before, input.sliceable, slice * step};
    if (slice + 1 < slices) open.to = open.from + step;
    end_split();
  }
}

}  // namespace

InputList::InputList(const InputOptions& options, const InputContext& context, Selection& selection,
                     const DocumentReader& reader, InputStats& stats)
    : options_(options),
      context_(context),
      selection_(selection),
      reader_(reader),
      stats_(stats),
      pool_(context.scratch, kInputListBlockBytes),
      list_(pool_) {}

void InputList::add(const FoundInput& input) {
  const Ranks& ranks = context_.ranks;
  const std::uint64_t number = stats_.files++;
  input.push_to(list_);
  if (input.stamp.settles > newest_.settles) newest_ = input.stamp;
  if (input.kind != InputKind::kFile) ++stats_.pipes;
  if (stats_.format == InputFormat::kAuto && is_table(row_format_by_name(input.name))) {
    if (first_table_.empty()) first_table_ = input.name;
    table_bytes_ += input.status.size;
  }
  if (ranks.count > 1) {
    if (input.kind != InputKind::kFile && stats_.format == InputFormat::kAuto) {
      throw UsageError(
          fmt::format("{} is a pipe, which several ranks can take only with --format", input.name));
    }
    names_ = checksum(as_bytes(input.name), names_);
    if (number % ranks.count != ranks.number) return;
  }
  try {
    const SizeEstimate estimate = estimate_size(input, options_, &context_.scratch);
    stats_.stored_bytes += input.status.size;
    stats_.expected_bytes += estimate.expected_bytes;
    stats_.certain_bytes += estimate.certain_bytes;
    if (estimate.expected_bytes > input.status.size) ++stats_.compressed_files;
    if (ranks.count > 1 && is_opened_to_estimate(input, options_)) estimates_[number] = estimate;
  } catch (const BadInput&) {
    return;  // Inputs::read() will meet the same error and report it.
  }
  if (stats_.format == InputFormat::kAuto && vote_.is_open(input.traits.side))
    take_vote(input, number);
  if (stats_.format != InputFormat::kAuto) vote_.cast(stats_.format, input.traits.side);
}

/// Detects the format of each file within the input, without consuming the input.
void InputList::take_vote(const FoundInput& input, std::uint64_t number) {
  const auto vote_on = [&](ByteStream content, bool side, FileDiagnostics& diagnostics) {
    if (!vote_.is_open(side)) return;
    ByteStream stream = reader_.decode(std::move(content), diagnostics);
    vote_.cast(reader_.detect(stream), side);
  };
  // An unreadable file casts no vote. Inputs::read() reports it.
  InputSummary uncounted;
  DiagnosticTally unreported;
  DecoderBudget budget(context_.memory);
  Unpacker unpacker(options_, selection_, uncounted, unreported, budget,
                    {vote_on, [](const BadInput&, bool) {}, [&] { return vote_.is_open(false); }});
  try {
    unpacker.visit(input.name, input.traits, [&](FileDiagnostics& diagnostics) {
      if (input.kind == InputKind::kFile)
        return open_listed_file(input.path(), input.status, context_.scratch, diagnostics);
      auto pipe = std::make_unique<ReplaySource>(open_pipe(input), pool_);
      return (previews_[number] = std::move(pipe))->preview(kMaxPreviewBytes);
    });
  } catch (const ReplaySource::PreviewEnded&) {
    previews_[number]->park();  // The members seen so far decide.
  }
  if (previews_.contains(number) && previews_.size() > kPreviewsInMemory) previews_[number]->park();
}

void InputList::continue_in(InputFormat format, bool has_main_files) {
  if (format == InputFormat::kAuto) return;
  stats_.format = format;
  if (has_main_files) vote_.cast(format, false);
}

void InputList::settle() {
  if (context_.ranks.count > 1) merge_ranks();
  stats_.is_settled = stats_.format != InputFormat::kAuto || vote_.has_main_files();
  if (stats_.format == InputFormat::kAuto) stats_.format = vote_.result();
  // A few tables in a source tree get a warning, as PDF files do.
  if (stats_.format == InputFormat::kText && 2 * table_bytes_ > stats_.stored_bytes) {
    throw InputError(fmt::format(
        "{0} is a table, but other inputs hold no records; --include '*{1}' reads the tables' "
        "rows, --exclude '*{1}' leaves them out, and --format text takes every file as it is",
        first_table_, first_table_.substr(without_compression_suffix(first_table_).rfind('.'))));
  }
  stats_.folded = holds_sequences(stats_.format) && !options_.keep_case;
  if (stats_.format == InputFormat::kFastq) stats_.expected_bytes /= 2;
  if (holds_records(stats_.format) || options_.skip_unreadable || options_.unpack)
    stats_.certain_bytes = 0;
}

/// Merges the votes and estimates of all ranks.
void InputList::merge_ranks() {
  Message own;
  own.push(names_);
  own.push(vote_);
  own.push(stats_);
  for (const auto& [number, estimate] : estimates_) {
    own.push(number);
    own.push(estimate);
  }
  stats_ = {stats_.format, stats_.files};
  for (Message& message : context_.ranks.exchange(own)) {
    if (message.pop<std::uint64_t>() != names_) {
      throw InputError("the ranks found different inputs; they must all see the same files");
    }
    const auto vote = message.pop<FormatVote>();
    vote_.cast(vote.of_main_files, false);
    vote_.cast(vote.of_side_files, true);
    const auto share = message.pop<InputStats>();
    stats_.stored_bytes += share.stored_bytes;
    stats_.expected_bytes += share.expected_bytes;
    stats_.certain_bytes += share.certain_bytes;
    while (!message.empty()) {
      const auto number = message.pop<std::uint64_t>();
      estimates_[number] = message.pop<SizeEstimate>();
    }
  }
}

std::vector<InputSplit> InputList::plan(std::uint64_t size) {
  wait_for_stamps();
  std::vector<InputSplit> splits(1);
  for (std::uint64_t number = 0; number < stats_.files; ++number) {
    const FoundInput input = FoundInput::pop_from(list_);
    input.push_to(list_);
    // Only a cluster stores estimates_. A single process estimates each size from the file's name
    // and length, which marks no file as sliceable.
    const bool is_kept = context_.ranks.count > 1 && is_opened_to_estimate(input, options_);
    SizeEstimate estimate = is_kept ? estimates_[number] : estimate_size(input, options_, nullptr);
    if (stats_.format == InputFormat::kFastq) estimate.expected_bytes /= 2;
    // Without an explicit format, FASTA and FASTQ files may be mixed.
    if (options_.format == InputFormat::kAuto ? !are_compatible(estimate.sliceable, stats_.format)
                                              : estimate.sliceable != stats_.format) {
      estimate.sliceable = InputFormat::kAuto;
    }
    add_to_splits(splits, size, estimate, input.status.size);
  }
  estimates_.clear();
  if (splits.back().first == splits.back().end) splits.pop_back();
  // Ranks may see different sizes of a growing file, so all use the plan of rank 0.
  Message own;
  if (context_.ranks.number == 0) {
    for (const InputSplit& split : splits) own.push(split);
  }
  splits.clear();
  for (Message plan = context_.ranks.exchange(own).front(); !plan.empty();) {
    splits.push_back(plan.pop<InputSplit>());
  }
  return splits;
}

void InputList::take_split(InputList& whole, const InputSplit& split) {
  vote_ = whole.vote_;
  taken_count_ = split.first;
  while (whole.take(split.first + (split.is_slice() ? 1 : 0))) {
  }
  taken_ = whole.taken_;
  while (whole.take(split.end)) whole.taken_.push_to(list_);
}

bool InputList::take(std::uint64_t end) {
  if (taken_count_ >= end) return false;
  taken_ = FoundInput::pop_from(list_);
  ++taken_count_;
  return true;
}

std::unique_ptr<ByteSource> InputList::open_taken(FileDiagnostics& diagnostics) {
  if (taken_.kind == InputKind::kFile) {
    return open_listed_file(taken_.path(), taken_.status, context_.scratch, diagnostics);
  }
  auto previewed = previews_.extract(taken_count_ - 1);
  return previewed ? std::move(previewed.mapped()) : open_pipe(taken_);
}

std::unique_ptr<ByteSource> InputList::open_pipe(const FoundInput& input) const {
  return input.kind == InputKind::kStandardInput ? open_standard_input(&context_.scratch)
                                                 : open_source(input.name, &context_.scratch);
}

bool InputList::fits_format(ByteStream& stream) const {
  if (holds_token_ids(stats_.format)) {
    return stream.sample().find('\0') != std::string_view::npos || !is_utf8(stream.sample());
  }
  // Spark's _metadata and _common_metadata are in Parquet's format, and hold no rows.
  const InputFormat format = reader_.detect(stream, /*by_name=*/false);
  return are_compatible(format, stats_.format) &&
         !(format == InputFormat::kParquet && stream.name().ends_with("_metadata"));
}

}  // namespace psidex::io
