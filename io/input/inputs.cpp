#include "io/input/inputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <map>
#include <stdexcept>

#include "io/checksum.hpp"
#include "io/input/detect_format.hpp"
#include "io/input/document_reader.hpp"
#include "io/input/file_names.hpp"
#include "io/input/file_source.hpp"
#include "io/input/listed_file.hpp"
#include "io/input/slices.hpp"
#include "io/input/survey.hpp"
#include "io/input/unpacker.hpp"
#include "io/machine.hpp"

namespace psidex::io {
namespace {

constexpr std::size_t kInputListBlockBytes = std::size_t{128} << 10;
/// The previews of more pipes than this wait in scratch space.
constexpr std::size_t kPreviewsInMemory = 4;
constexpr std::uint64_t kMaxPreviewBytes = std::uint64_t{16} << 20;

/// Commits each document as it ends.
class CommittingSink final : public DocumentSink {
 public:
  explicit CommittingSink(DocumentSink& sink) : sink_(sink) {}

  void append(Bytes bytes) override { sink_.append(bytes); }
  void describe(std::string_view provenance) override { sink_.describe(provenance); }
  void end_document(std::string_view name) override {
    sink_.end_document(name);
    sink_.commit();
  }
  void commit() override {}
  void roll_back() override {}

 private:
  DocumentSink& sink_;
};

}  // namespace

void skip_or_throw(const BadInput& error, bool is_archive, const InputOptions& options,
                   const InputContext& context, InputSummary& summary) {
  if (!options.skip_unreadable) {
    throw InputError(fmt::format("{}; --skip-unreadable goes on without this input", error.what()));
  }
  ++summary.unreadable;
  if (!context.warn) return;
  context.warn(fmt::format("{}; {} is left out", error.what(),
                           is_archive ? "the rest of this archive" : "this input"));
}

class Inputs::State {
 public:
  State(const InputOptions& given, InputContext context, InputSurvey& survey)
      : options_(with_options(given, context.remembered)),
        context_(std::move(context)),
        survey_(survey),
        text_fields_(text_fields_of(options_)),
        selection_(options_),
        reader_(options_, context_.scratch),
        pool_(context_.scratch, kInputListBlockBytes),
        list_(pool_) {
    const NamedOptions named = to_remember(given);
    // Naming a field leaves no doubt about the format.
    names_fields_ = has_option(named, "text-field") || has_option(named, "id-field") ||
                    has_option(named, "keep-field");
    survey_.format = names_fields_ ? InputFormat::kJsonl : options_.format;
  }

  void find(const std::vector<std::string>& paths) {
    Walker walker(options_, context_, selection_, summary_, tally_,
                  {[&](const FoundInput& input) { add(input); },
                   [&](const BadInput& error) {
                     skip_or_throw(error, false, options_, context_, summary_);
                   }});
    if (paths.size() > 1 || !options_.files_from.empty()) {
      walker.watch_for_repeats();
    }
    for (const std::string& path : paths) {
      if (path == "-") {
        add({std::string(kStandardInputName),
             InputKind::kStandardInput,
             {},
             {.all_members = options_.include.empty()}});
      } else {
        walker.walk(path);
      }
    }
    if (!options_.files_from.empty()) {
      walker.read_list(options_.files_from, [&](const std::string& path) { walker.walk(path); });
    }
    walker.note_repeats();
    if (context_.partners.count > 1) join_surveys();
    settle();
  }

  void take(const std::function<void(const Found&)>& find, InputFormat format,
            bool has_main_files) {
    is_part_ = true;
    if (format != InputFormat::kAuto) survey_.format = format;
    if (format != InputFormat::kAuto && has_main_files) vote_.cast(format, false);
    find([&](const FoundInput& input) { add(input); });
    settle();
  }

  void settle() {
    survey_.is_settled = survey_.format != InputFormat::kAuto || vote_.has_main_files();
    if (survey_.format == InputFormat::kAuto) survey_.format = vote_.result();
    survey_.folded = holds_sequences(survey_.format) && !options_.keep_case;
    if (survey_.format == InputFormat::kFastq) survey_.expected_bytes /= 2;
    if (reads_records() || options_.skip_unreadable || options_.unpack) survey_.certain_bytes = 0;
  }

  InputSummary read(DocumentSink& sink, const Around& around) {
    newest_.wait();
    read_inputs(survey_.files, {context_, reader_, summary_, tally_}, sink, around);
    return conclude();
  }

  std::vector<Portion> plan(std::uint64_t size) {
    newest_.wait();
    PortionPlanner planner(size);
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
    Parcel own;
    if (context_.partners.number == 0) {
      for (const Portion& portion : planner.finish()) own.push(portion);
    }
    std::vector<Portion> portions;
    for (Parcel plan = context_.partners.exchange(own).front(); !plan.empty();) {
      portions.push_back(plan.pop<Portion>());
    }
    return portions;
  }

  void read(const Portion& portion, const Relay& relay, DocumentSink& sink, const Around& around,
            const std::function<void(std::string_view)>& warn, Parcel& account) {
    InputContext context = context_;
    context.warn = warn;
    DocumentReader reader(options_, context_.scratch, portion.first == 0 && portion.from == 0);
    InputSummary summary;
    FindingsTally tally;
    Findings of_slice;
    const auto give_account = [&] {
      reader.push_seen(account);
      selection_.push_used(account);
      push_counts(summary, account);
      tally.push_to(account);
      account.push(of_slice);
      account.push_text(portion.is_slice() && portion.ends_file() ? input_.name : "");
    };
    while (taken_ < portion.first + (portion.is_slice() ? 1 : 0)) {
      take_input();
      if (input_.kind != InputKind::kFile) previews_.pop_front();
    }
    try {
      if (portion.is_slice()) {
        around(input_, [&] { return read_own_slice(portion, relay, reader, sink, of_slice); });
      } else {
        read_inputs(portion.end, {context, reader, summary, tally}, sink, around);
      }
    } catch (const InputError&) {
      give_account();
      throw;
    }
    give_account();
  }

  void add_account(Parcel& account) {
    reader_.add_seen(account);
    selection_.add_used(account);
    add_counts(summary_, account);
    tally_.add_from(account);
    of_slices_.add(account.pop<Findings>());
    if (const std::string sliced = account.pop_text(); !sliced.empty()) {
      ++summary_.files;
      tally_.add(sliced, std::exchange(of_slices_, {}));
    }
  }

  InputSummary conclude() {
    summary_.format = survey_.format;
    tally_.report(summary_);
    judge_options();
    if (context_.warn) std::ranges::for_each(summary_.warnings, context_.warn);
    return summary_;
  }

 private:
  /// Where a reading leaves what it learns.
  struct Books {
    const InputContext& context;
    DocumentReader& reader;
    InputSummary& summary;
    FindingsTally& tally;
  };

  void take_input() {
    input_ = FoundInput::pop_from(list_);
    ++taken_;
  }

  /// Reads on, up to the input number `end`.
  void read_inputs(std::uint64_t end, const Books& books, DocumentSink& sink,
                   const Around& around) {
    bool is_whole = true;
    CommittingSink committing(sink);
    DocumentSink& target = options_.skip_unreadable ? sink : committing;
    const auto read_file = [&](ByteStream content, bool side, Findings& findings) {
      ByteStream stream = books.reader.decode(std::move(content), findings);
      if (side && leaves_out(stream, !input_.in_tree && stream.name() == input_.name, books)) {
        findings = {};
        return;
      }
      books.reader.read(stream, survey_.format, target, findings);
      ++books.summary.files;
      target.commit();
    };
    const auto unreadable = [&](const BadInput& error, bool is_archive) {
      is_whole = false;
      if (input_.in_tree && dynamic_cast<const VanishedInput*>(&error) != nullptr) {
        return books.tally.add(Remark::kVanished, input_.name);
      }
      skip_or_throw(error, is_archive, options_, books.context, books.summary);
      sink.roll_back();
    };
    Unpacker unpacker(options_, selection_, books.summary, books.tally, context_.memory,
                      {read_file, unreadable});
    const std::function<bool()> read_input = [&] {
      is_whole = true;
      unpacker.visit(input_.name, input_.standing,
                     [&](Findings& findings) { return take_source(input_, findings); });
      return is_whole;
    };
    while (taken_ < end) {
      take_input();
      around ? around(input_, read_input) : void(read_input());
    }
  }

  bool read_own_slice(const Portion& slice, const Relay& relay, DocumentReader& reader,
                      DocumentSink& sink, Findings& findings) {
    CommittingSink committing(sink);
    try {
      read_slice(input_, slice, relay, options_, context_.scratch, reader, committing, findings);
    } catch (const BadInput& error) {
      // It throws, since files that may be skipped are not sliced.
      skip_or_throw(error, false, options_, context_, summary_);
    }
    return true;
  }

  /// Whether a file that starts like one of this format is read as that.
  [[nodiscard]] bool is_read_as(InputFormat own) const {
    return own == survey_.format || (options_.format == InputFormat::kAuto &&
                                     holds_sequences(own) && holds_sequences(survey_.format));
  }

  [[nodiscard]] bool reads_records() const {
    return survey_.format == InputFormat::kJsonl || holds_sequences(survey_.format);
  }

  void add(const FoundInput& input) {
    const Partners& partners = context_.partners;
    const std::uint64_t number = survey_.files++;
    input.push_to(list_);
    if (input.stamp.settles > newest_.settles) newest_ = input.stamp;
    if (input.kind != InputKind::kFile) previews_.emplace_back();
    if (partners.count > 1) {
      if (input.kind != InputKind::kFile && survey_.format == InputFormat::kAuto) {
        throw UsageError(fmt::format(
            "{} is a pipe, which several ranks can take only with --format", input.name));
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
    if (survey_.format == InputFormat::kAuto && vote_.is_open(input.standing.side))
      take_vote(input);
    if (survey_.format != InputFormat::kAuto) vote_.cast(survey_.format, input.standing.side);
  }

  /// Adds what the other partners have learnt of their shares.
  void join_surveys() {
    Parcel own;
    own.push(names_);
    own.push(vote_);
    own.push(survey_);
    for (const auto& [number, weight] : weights_) {
      own.push(number);
      own.push(weight);
    }
    survey_ = {survey_.format, survey_.files};
    for (Parcel& parcel : context_.partners.exchange(own)) {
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

  [[nodiscard]] std::unique_ptr<ByteSource> open(const FoundInput& input) const {
    return input.kind == InputKind::kStandardInput ? open_standard_input(&context_.scratch)
                                                   : open_source(input.name, &context_.scratch);
  }

  std::unique_ptr<ByteSource> take_source(const FoundInput& input, Findings& findings) {
    if (input.kind == InputKind::kFile)
      return open_listed_file(input.path(), input.status, context_.scratch, findings);
    std::unique_ptr<ByteSource> previewed = std::move(previews_.front());
    previews_.pop_front();
    return previewed ? std::move(previewed) : open(input);
  }

  /// Looks at the start of each file within the input that was added last, which stays unread.
  void take_vote(const FoundInput& input) {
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
        previews_.back() = std::make_unique<ReplaySource>(open(input), pool_);
        return previews_.back()->preview(kMaxPreviewBytes);
      });
    } catch (const ReplaySource::PreviewEnded&) {
      previews_.back()->park();  // The members so far speak for the rest.
    }
    if (input.kind != InputKind::kFile && previews_.back() &&
        previews_.size() > kPreviewsInMemory) {
      previews_.back()->park();
    }
  }

  /// Hidden directories often hold copies of the records, so a side file stays beside those only if
  /// it holds records and the user `named` it.
  [[nodiscard]] bool leaves_out(ByteStream& side_file, bool named, const Books& books) {
    if (!reads_records() || !vote_.has_main_files()) return false;
    const auto own =
        detect_format(InputFormat::kText, side_file.sample(), text_fields_, context_.scratch);
    const bool fits = own && (own == survey_.format ||
                              (holds_sequences(*own) && holds_sequences(survey_.format)));
    if (fits && named) return false;
    books.tally.add(fits ? Remark::kSideRecords : Remark::kSideFile, side_file.name());
    ++books.summary.side_files;
    return true;
  }

  /// Tells of options that came to nothing.
  void judge_options() {
    const NamedOptions& remembered = context_.remembered;
    const bool remembers_fields = has_option(remembered, "text-field");
    if (const std::optional<JsonlReader>& jsonl = reader_.jsonl()) {
      if (const std::string missing = jsonl->missing_field(); !missing.empty()) {
        if (!is_part_ && (!remembers_fields || !jsonl->found_any_field()))
          throw InputError(missing);
        add_warning(summary_, missing);
      }
      if (const std::string* kept = jsonl->missing_kept_field()) {
        add_warning(summary_,
                    fmt::format("no record has the field \"{}\"; check --keep-field", *kept));
      }
      if (!is_part_ && options_.format == InputFormat::kAuto && !names_fields_ &&
          !remembers_fields && !jsonl->left_out().empty()) {
        summary_.notes.push_back(fmt::format(
            "each record's \"text\" was indexed, and the fields {} were left out; --text-field "
            "takes more of them, and --format text whole files",
            jsonl->left_out().text()));
      }
    }
    if (is_part_) return;
    if (!reader_.jsonl() && summary_.files > 0 &&
        (remembers_fields || has_option(remembered, "id-field") ||
         has_option(remembered, "keep-field"))) {
      add_warning(
          summary_,
          "the index remembers JSON fields, but these inputs were not read as JSON records; "
          "--format jsonl says what is in the way, and naming their format ends this message");
    }
    if (summary_.files == 0) {
      add_warning(summary_,
                  "no file was indexed; check the inputs, and the options that leave files out");
    } else if (const std::string* glob = selection_.idle_include();
               glob != nullptr && !has_option(remembered, "include")) {
      add_warning(summary_,
                  fmt::format("--include '{}' matched no file; check it, or leave it out", *glob));
    }
    if (options_.keep_case && !holds_sequences(survey_.format) &&
        !has_option(remembered, "keep-case")) {
      add_warning(summary_,
                  "--keep-case is for FASTA and FASTQ, and these inputs were not read as such; "
                  "--format fasta or fastq says what is in the way");
    }
    if (!remembered.empty())
      summary_.notes.push_back("read as the index remembers, with " + spell_options(remembered));
  }

  InputOptions options_;
  InputContext context_;
  InputSurvey& survey_;
  std::vector<std::string> text_fields_;
  bool names_fields_ = false;
  /// These are some of the inputs, so an option may well come to nothing.
  bool is_part_ = false;
  /// Of the file that changed last. Reading waits for it, so that no later change goes unseen.
  Stamp newest_;
  InputSummary summary_;
  FindingsTally tally_;
  Selection selection_;
  DocumentReader reader_;
  FormatVote vote_;
  SpoolPool pool_;
  /// Of FoundInputs.
  Spool list_;
  /// The last that was taken from it, and how many have been.
  FoundInput input_;
  std::uint64_t taken_ = 0;
  /// Among partners: a hash of the list's names, the weights that took a look into their files, and
  /// the findings of a sliced file so far.
  std::uint64_t names_ = 0;
  std::map<std::uint64_t, InputWeight> weights_;
  Findings of_slices_;
  /// One for each pipe in the list; null unless the vote has opened it.
  std::deque<std::unique_ptr<ReplaySource>> previews_;
};

Inputs::Inputs(const std::vector<std::string>& paths, const InputOptions& options,
               InputContext context) {
  if (paths.empty() && options.files_from.empty()) throw UsageError("no input is given");
  if (std::ranges::count(paths, "-") + (options.files_from == "-" ? 1 : 0) > 1) {
    throw UsageError("standard input is named twice, but can be read only once");
  }
  check_input_options(options);
  state_ = std::make_unique<State>(options, std::move(context), survey_);
  state_->find(paths);
  // The decoders' libraries allocate with malloc, which may keep what they free.
  release_freed_memory();
}

Inputs::Inputs(const std::function<void(const Found&)>& find, InputFormat format,
               bool has_main_files, InputContext context)
    : state_(std::make_unique<State>(InputOptions{}, std::move(context), survey_)) {
  state_->take(find, format, has_main_files);
}

Inputs::~Inputs() = default;

const InputSurvey& Inputs::survey() const { return survey_; }

InputSummary Inputs::read(DocumentSink& sink, const Around& around) {
  std::unique_ptr<State> state = std::move(state_);
  if (!state) throw std::logic_error("the inputs have been read already");
  InputSummary summary = state->read(sink, around);
  state.reset();
  release_freed_memory();
  return summary;
}

std::vector<Portion> Inputs::plan(std::uint64_t size) { return state_->plan(size); }

void Inputs::read(const Portion& portion, const Relay& relay, DocumentSink& sink,
                  const Around& around, const std::function<void(std::string_view)>& warn,
                  Parcel& account) {
  state_->read(portion, relay, sink, around, warn, account);
  release_freed_memory();
}

void Inputs::add_account(Parcel account) { state_->add_account(account); }

InputSummary Inputs::conclude() { return state_->conclude(); }

}  // namespace psidex::io
