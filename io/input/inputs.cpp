#include "io/input/inputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <climits>
#include <deque>
#include <stdexcept>

#include "io/input/decompress.hpp"
#include "io/input/detect_format.hpp"
#include "io/input/document_reader.hpp"
#include "io/input/file_source.hpp"
#include "io/input/line_reader.hpp"
#include "io/input/transcoders.hpp"
#include "io/input/walker.hpp"

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace psidex::io {
namespace {

constexpr std::size_t kInputListBlockBytes = std::size_t{128} << 10;
/// The previews of more pipes than this wait in scratch space.
constexpr std::size_t kPreviewsInMemory = 4;
/// Files from this size on are worth opening for a better estimate.
constexpr std::uint64_t kInspectedFileBytes = std::uint64_t{1} << 20;
constexpr std::uint64_t kGuessedCompressionRatio = 4;

bool names_jsonl_fields(const InputOptions& options) {
  return !options.id_field.empty() || options.text_field != InputOptions().text_field;
}

void check_input_options(const std::vector<std::string>& paths, const InputOptions& options) {
  if (paths.empty() && options.files_from.empty()) throw UsageError("no input is given");
  if (std::ranges::count(paths, "-") + (options.files_from == "-" ? 1 : 0) > 1) {
    throw UsageError("standard input is named twice, but can be read only once");
  }
  if (!options.encoding.empty()) {
    if (options.format == InputFormat::kBytes) {
      throw UsageError("--encoding cannot go with --format bytes, which changes nothing");
    }
    require_known_encoding(options.encoding);
  }
  if (names_jsonl_fields(options) && options.format != InputFormat::kAuto &&
      options.format != InputFormat::kJsonl) {
    throw UsageError("--text-field and --id-field go with --format jsonl only");
  }
}

/// Commits each document as it ends.
class CommittingSink final : public DocumentSink {
 public:
  explicit CommittingSink(DocumentSink& sink) : sink_(sink) {}

  void append(Bytes bytes) override { sink_.append(bytes); }
  void end_document(std::string_view name) override {
    sink_.end_document(name);
    sink_.commit();
  }
  void commit() override {}
  void roll_back() override {}

 private:
  DocumentSink& sink_;
};

/// The decoders' libraries allocate with malloc, which may keep what they free.
void release_decoder_memory() {
#ifdef __GLIBC__
  ::malloc_trim(0);
#endif
}

}  // namespace

class Inputs::State {
 public:
  State(InputOptions options, InputContext context, InputSurvey& survey)
      : options_(std::move(options)),
        context_(std::move(context)),
        survey_(survey),
        reader_(options_, context_.memory),
        detector_(options_.text_field),
        pool_(context_.scratch, kInputListBlockBytes),
        list_(pool_) {
    // Naming a field leaves no doubt about the format.
    survey_.format = names_jsonl_fields(options_) ? InputFormat::kJsonl : options_.format;
    detecting_ = survey_.format == InputFormat::kAuto;
  }

  void find(const std::vector<std::string>& paths) {
    Walker walker(options_, context_, summary_,
                  {[&](const FoundInput& input) { add(input); },
                   [&](const BadInput& error) { skip_or_throw(error); }});
    for (const std::string& path : paths) {
      if (path == "-") {
        add({std::string(kStandardInputName), InputKind::kStandardInput});
      } else {
        walker.walk(path);
      }
    }
    if (!options_.files_from.empty()) {
      LineReader lines(open_list(options_.files_from, &context_.scratch), LineReader::Items::kPaths,
                       PATH_MAX);
      while (const std::optional<std::string> path = lines.next()) {
        if (!path->empty()) walker.walk(*path);
      }
    }
    if (survey_.format == InputFormat::kAuto) survey_.format = InputFormat::kText;
    const bool whole_files =
        survey_.format == InputFormat::kText || survey_.format == InputFormat::kBytes;
    if (!whole_files || options_.skip_unreadable) survey_.certain_bytes = 0;
  }

  InputSummary read(DocumentSink& sink) {
    CommittingSink committing(sink);
    DocumentSink& target = options_.skip_unreadable ? sink : committing;
    FindingsTally tally;
    while (!list_.empty()) {
      const FoundInput input = pop_input();
      try {
        ByteStream raw(take_source(input), input.name);
        tally.add(input.name, reader_.read(std::move(raw), survey_.format, target));
      } catch (const BadInput& error) {
        skip_or_throw(error);
        sink.roll_back();
        continue;
      }
      ++summary_.files;
      target.commit();
    }
    summary_.format = survey_.format;
    tally.report(summary_);
    return summary_;
  }

 private:
  void add(const FoundInput& input) {
    ++survey_.files;
    list_.push(input.kind);
    list_.push(static_cast<std::uint32_t>(input.name.size()));
    list_.write(as_bytes(input.name));
    if (input.kind != InputKind::kFile) previews_.emplace_back();
    try {
      estimate(input);
      if (detecting_) detect(input);
    } catch (const BadInput& error) {
      // One that may be skipped has no say in the format, and read() warns about it.
      if (!options_.skip_unreadable) skip_or_throw(error);
    }
  }

  FoundInput pop_input() {
    FoundInput input{.kind = list_.pop<InputKind>()};
    input.name.resize(list_.pop<std::uint32_t>());
    list_.read({reinterpret_cast<std::uint8_t*>(input.name.data()), input.name.size()});
    return input;
  }

  [[nodiscard]] std::unique_ptr<ByteSource> open(const FoundInput& input) const {
    return input.kind == InputKind::kStandardInput ? open_standard_input(&context_.scratch)
                                                   : open_source(input.name, &context_.scratch);
  }

  /// The start of the input that was added last, which stays unread.
  std::unique_ptr<ByteSource> preview(const FoundInput& input) {
    if (input.kind == InputKind::kFile) return open(input);
    previews_.back() = std::make_unique<ReplaySource>(open(input), pool_);
    return previews_.back()->preview();
  }

  std::unique_ptr<ByteSource> take_source(const FoundInput& input) {
    if (input.kind == InputKind::kFile) return open(input);
    std::unique_ptr<ByteSource> previewed = std::move(previews_.front());
    previews_.pop_front();
    return previewed ? std::move(previewed) : open(input);
  }

  void estimate(const FoundInput& input) {
    bool compressed = false;
    // The least that text can shrink to is a quarter, from UTF-32 behind a mark.
    std::uint64_t certain = input.size / 4 - (input.size >= 4 ? 1 : 0);
    if (options_.format == InputFormat::kBytes) {
      certain = input.size;
    } else if (input.size < kInspectedFileBytes) {
      compressed = without_compression_suffix(input.name) != input.name;
    } else {
      ByteStream stream(open(input), input.name);
      compressed = is_compressed(stream);
      const std::uint32_t first = stream.peek().empty() ? 0 : byte_at(stream.peek(), 0);
      if (first > 0 && first < 0x80 && options_.encoding.empty()) certain = input.size;
    }
    survey_.expected_bytes += input.size * (compressed ? kGuessedCompressionRatio : 1);
    survey_.certain_bytes += compressed ? 0 : certain;
  }

  void detect(const FoundInput& input) {
    Findings ignored;
    ByteStream stream = reader_.decode({preview(input), input.name}, ignored);
    const std::optional<InputFormat> format = detector_.detect(input.name, stream.sample());
    if (input.kind != InputKind::kFile && previews_.size() > kPreviewsInMemory) {
      previews_.back()->park();
    }
    if (!format) return;
    const bool agrees = survey_.format == InputFormat::kAuto || survey_.format == *format;
    survey_.format = agrees ? *format : InputFormat::kText;
    detecting_ = survey_.format != InputFormat::kText;
  }

  void skip_or_throw(const BadInput& error) {
    if (!options_.skip_unreadable) {
      throw InputError(
          fmt::format("{}; --skip-unreadable goes on without this input", error.what()));
    }
    ++summary_.unreadable;
    if (context_.warn) context_.warn(fmt::format("{}; this input is left out", error.what()));
  }

  InputOptions options_;
  InputContext context_;
  InputSurvey& survey_;
  InputSummary summary_;
  DocumentReader reader_;
  FormatDetector detector_;
  bool detecting_ = false;
  SpoolPool pool_;
  /// Each input's kind, and the length and bytes of its name.
  Spool list_;
  /// One for each pipe in the list; null unless detection has opened it.
  std::deque<std::unique_ptr<ReplaySource>> previews_;
};

Inputs::Inputs(const std::vector<std::string>& paths, const InputOptions& options,
               InputContext context) {
  check_input_options(paths, options);
  state_ = std::make_unique<State>(options, std::move(context), survey_);
  state_->find(paths);
  release_decoder_memory();
}

Inputs::~Inputs() = default;

const InputSurvey& Inputs::survey() const { return survey_; }

InputSummary Inputs::read(DocumentSink& sink) {
  std::unique_ptr<State> state = std::move(state_);
  if (!state) throw std::logic_error("the inputs have been read already");
  InputSummary summary = state->read(sink);
  state.reset();
  release_decoder_memory();
  return summary;
}

}  // namespace psidex::io
