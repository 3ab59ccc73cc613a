#include "io/input/input_list.hpp"

#include <fmt/format.h>

#include "io/checksum.hpp"
#include "io/input/detect_format.hpp"
#include "io/input/file_names.hpp"
#include "io/input/listed_file.hpp"
#include "io/input/unpacker.hpp"

namespace psidex::io {
namespace {

constexpr std::size_t kInputListBlockBytes = std::size_t{128} << 10;
/// The previews of more pipes than this wait in scratch space.
constexpr std::size_t kPreviewsInMemory = 4;
constexpr std::uint64_t kMaxPreviewBytes = std::uint64_t{16} << 20;

}  // namespace

InputList::InputList(const InputOptions& options, const InputContext& context, Selection& selection,
                     const DocumentReader& reader, InputSurvey& survey)
    : options_(options),
      context_(context),
      selection_(selection),
      reader_(reader),
      survey_(survey),
      text_fields_(text_fields_of(options)),
      pool_(context.scratch, kInputListBlockBytes),
      list_(pool_) {}

void InputList::add(const FoundInput& input) {
  const Partners& partners = context_.partners;
  const std::uint64_t number = survey_.files++;
  input.push_to(list_);
  if (input.stamp.settles > newest_.settles) newest_ = input.stamp;
  if (input.kind != InputKind::kFile) previews_.emplace_back();
  if (partners.count > 1) {
    if (input.kind != InputKind::kFile && survey_.format == InputFormat::kAuto) {
      throw UsageError(
          fmt::format("{} is a pipe, which several ranks can take only with --format", input.name));
    }
    names_ = checksum(as_bytes(input.name), names_);
    if (number % partners.count != partners.number) return;
  }
  try {
    const InputWeight weight = weigh_input(input, options_, context_.scratch);
    survey_.stored_bytes += input.status.size;
    survey_.expected_bytes += weight.expected_bytes;
    survey_.certain_bytes += weight.certain_bytes;
    if (partners.count > 1 && is_opened_to_weigh(input, options_)) weights_[number] = weight;
  } catch (const BadInput&) {
    return;  // read() meets the same fault, and deals with it.
  }
  if (survey_.format == InputFormat::kAuto && vote_.is_open(input.standing.side)) take_vote(input);
  if (survey_.format != InputFormat::kAuto) vote_.cast(survey_.format, input.standing.side);
}

/// Looks at the start of each file within the input that was added last, which stays unread.
void InputList::take_vote(const FoundInput& input) {
  const auto judge = [&](ByteStream content, bool side, Findings& findings) {
    if (!vote_.is_open(side)) return;
    ByteStream stream = reader_.decode(std::move(content), findings);
    vote_.cast(detect_format(format_by_name(stream.name()), stream.sample(), text_fields_,
                             context_.scratch),
               side);
  };
  // One that is unreadable has no say, and read() deals with it.
  InputSummary uncounted;
  FindingsTally untold;
  Unpacker unpacker(options_, selection_, uncounted, untold, context_.memory,
                    {judge, [](const BadInput&, bool) {}, [&] { return vote_.is_open(false); }});
  try {
    unpacker.visit(input.name, input.standing, [&](Findings& findings) {
      if (input.kind == InputKind::kFile)
        return open_listed_file(input.path(), input.status, context_.scratch, findings);
      previews_.back() = std::make_unique<ReplaySource>(open_pipe(input), pool_);
      return previews_.back()->preview(kMaxPreviewBytes);
    });
  } catch (const ReplaySource::PreviewEnded&) {
    previews_.back()->park();  // The members so far speak for the rest.
  }
  if (input.kind != InputKind::kFile && previews_.back() && previews_.size() > kPreviewsInMemory) {
    previews_.back()->park();
  }
}

void InputList::continue_in(InputFormat format, bool has_main_files) {
  if (format == InputFormat::kAuto) return;
  survey_.format = format;
  if (has_main_files) vote_.cast(format, false);
}

void InputList::settle() {
  if (context_.partners.count > 1) join_surveys();
  survey_.is_settled = survey_.format != InputFormat::kAuto || vote_.has_main_files();
  if (survey_.format == InputFormat::kAuto) survey_.format = vote_.result();
  survey_.folded = holds_sequences(survey_.format) && !options_.keep_case;
  if (survey_.format == InputFormat::kFastq) survey_.expected_bytes /= 2;
  if (holds_records(survey_.format) || options_.skip_unreadable || options_.unpack)
    survey_.certain_bytes = 0;
}

/// Adds what the other partners have learnt of their shares.
void InputList::join_surveys() {
  Message own;
  own.push(names_);
  own.push(vote_);
  own.push(survey_);
  for (const auto& [number, weight] : weights_) {
    own.push(number);
    own.push(weight);
  }
  survey_ = {survey_.format, survey_.files};
  for (Message& parcel : context_.partners.exchange(own)) {
    if (parcel.pop<std::uint64_t>() != names_) {
      throw InputError("the ranks found different inputs; they must all see the same files");
    }
    vote_.cast(parcel.pop<FormatVote>());
    const auto share = parcel.pop<InputSurvey>();
    survey_.stored_bytes += share.stored_bytes;
    survey_.expected_bytes += share.expected_bytes;
    survey_.certain_bytes += share.certain_bytes;
    while (!parcel.empty()) {
      const auto number = parcel.pop<std::uint64_t>();
      weights_[number] = parcel.pop<InputWeight>();
    }
  }
}

std::vector<InputSplit> InputList::plan(std::uint64_t size) {
  wait_for_stamps();
  SplitPlanner planner(size);
  for (std::uint64_t number = 0; number < survey_.files; ++number) {
    const FoundInput input = FoundInput::pop_from(list_);
    input.push_to(list_);
    const InputWeight weight = is_opened_to_weigh(input, options_)
                                   ? weights_[number]
                                   : weigh_input(input, options_, context_.scratch);
    planner.add(weight.expected_bytes / (survey_.format == InputFormat::kFastq ? 2 : 1),
                input.status.size,
                is_read_as(weight.sliceable) ? weight.sliceable : InputFormat::kAuto);
  }
  weights_.clear();
  // A file that grows has another size for each partner, so the first one's plan holds.
  Message own;
  if (context_.partners.number == 0) {
    for (const InputSplit& portion : planner.finish()) own.push(portion);
  }
  std::vector<InputSplit> portions;
  for (Message plan = context_.partners.exchange(own).front(); !plan.empty();) {
    portions.push_back(plan.pop<InputSplit>());
  }
  return portions;
}

bool InputList::take(std::uint64_t end) {
  if (taken_count_ >= end) return false;
  taken_ = FoundInput::pop_from(list_);
  ++taken_count_;
  return true;
}

void InputList::skip(std::uint64_t end) {
  while (take(end)) {
    if (taken_.kind != InputKind::kFile) previews_.pop_front();
  }
}

std::unique_ptr<ByteSource> InputList::open_taken(Findings& findings) {
  if (taken_.kind == InputKind::kFile) {
    return open_listed_file(taken_.path(), taken_.status, context_.scratch, findings);
  }
  std::unique_ptr<ByteSource> previewed = std::move(previews_.front());
  previews_.pop_front();
  return previewed ? std::move(previewed) : open_pipe(taken_);
}

std::unique_ptr<ByteSource> InputList::open_pipe(const FoundInput& input) const {
  return input.kind == InputKind::kStandardInput ? open_standard_input(&context_.scratch)
                                                 : open_source(input.name, &context_.scratch);
}

bool InputList::fits_format(ByteStream& stream) const {
  const auto own =
      detect_format(InputFormat::kText, stream.sample(), text_fields_, context_.scratch);
  return own && are_compatible(*own, survey_.format);
}

/// Whether a file that starts like `own` is read in that format.
bool InputList::is_read_as(InputFormat own) const {
  return options_.format == InputFormat::kAuto ? are_compatible(own, survey_.format)
                                               : own == survey_.format;
}

}  // namespace psidex::io
