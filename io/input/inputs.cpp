#include "io/input/inputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "io/input/document_reader.hpp"
#include "io/input/input_list.hpp"
#include "io/input/slices.hpp"
#include "io/input/unpacker.hpp"
#include "io/input/walker.hpp"
#include "io/machine.hpp"

namespace psidex::io {
namespace {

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
  void drop_document() override { sink_.drop_document(); }

 private:
  DocumentSink& sink_;
};

}  // namespace

void skip_or_throw(const BadInput& error, bool is_archive, const InputOptions& options,
                   const InputContext& context, InputSummary& summary) {
  if (!options.skip_unreadable) {
    const bool is_record = dynamic_cast<const BadRecord*>(&error) != nullptr;
    const bool may_be_text =
        is_record && !is_table(summary.format) && !names_fields(to_remember(options));
    const bool may_skip = is_record && !options.skip_bad_records;
    throw InputError(fmt::format("{}; {}{}--skip-unreadable goes on without this input",
                                 error.what(),
                                 may_be_text ? "--format text takes every line as it is, " : "",
                                 may_skip      ? "--skip-bad-records leaves out such records, and "
                                 : may_be_text ? "and "
                                               : ""));
  }
  ++summary.unreadable;
  if (!context.warn) return;
  context.warn(fmt::format("{}; {} is left out", error.what(),
                           is_archive ? "the rest of this archive" : "this input"));
}

Inputs::Inputs(const InputOptions& given, InputContext context, bool comes_first)
    : given_(to_remember(given)),
      options_(with_options(given, context.remembered)),
      context_(std::move(context)),
      selection_(options_),
      reader_(std::make_unique<DocumentReader>(options_, context_.scratch, comes_first,
                                               context_.memory)),
      list_(std::make_unique<InputList>(options_, context_, selection_, *reader_, stats_)) {
  // kJsonl then stands for any format with fields; see DocumentReader::format_of().
  const bool is_implied = options_.format == InputFormat::kAuto && names_fields(given_);
  stats_.format = is_implied ? InputFormat::kJsonl : options_.format;
}

Inputs::Inputs(const std::vector<std::string>& paths, const InputOptions& options,
               InputContext context)
    : Inputs(options, std::move(context), true) {
  if (paths.empty() && options.files_from.empty()) throw UsageError("no input is given");
  if (std::ranges::count(paths, "-") + (options.files_from == "-" ? 1 : 0) > 1) {
    throw UsageError("standard input is named twice, but can be read only once");
  }
  check_input_options(options);
  walk(paths);
  // The decoders' libraries allocate with malloc, which may keep what they free.
  release_freed_memory();
}

Inputs::Inputs(const std::function<void(const Found&)>& find, InputFormat format,
               bool has_main_files, InputContext context)
    : Inputs(InputOptions{}, std::move(context), true) {
  is_part_ = true;
  list_->continue_in(format, has_main_files);
  find([&](const FoundInput& input) { list_->add(input); });
  list_->settle();
}

Inputs::~Inputs() = default;

void Inputs::walk(const std::vector<std::string>& paths) {
  Walker walker(options_, context_, selection_, summary_, tally_,
                [&](const FoundInput& input) { list_->add(input); });
  if (paths.size() > 1 || !options_.files_from.empty()) {
    walker.watch_for_repeats();
  }
  for (std::size_t number = 0; number < paths.size(); ++number) {
    const std::string& path = paths[number];
    if (path == "-") {
      list_->add({std::string(kStandardInputName),
                  InputKind::kStandardInput,
                  {},
                  {.all_members = options_.include.empty()}});
    } else {
      const Path& copies = context_.copies;
      walker.walk(path, copies.empty() ? Path() : copies / std::to_string(number));
    }
  }
  if (!options_.files_from.empty()) {
    walker.read_list(options_.files_from, [&](const std::string& path) { walker.walk(path); });
  }
  walker.note_repeats();
  list_->settle();
}

InputSummary Inputs::read(DocumentSink& sink, const Around& around) {
  if (!list_) throw std::logic_error("the inputs have been read already");
  try {
    list_->wait_for_stamps();
    read_inputs(stats_.files, sink, around);
    InputSummary summary = finish();
    release();
    return summary;
  } catch (...) {
    // The full shards are still built after a bad input.
    release();
    throw;
  }
}

InputSummary Inputs::list(const Found& visit) {
  is_part_ = true;
  CountingSink nowhere;
  return read(nowhere, [&](const FoundInput& input, const std::function<bool()>& read_input) {
    if (!input.traits.side || !list_->leaves_out_side_files()) return visit(input);
    const std::uint64_t before = summary_.files;
    read_input();
    if (summary_.files > before) visit(input);
  });
}

std::vector<InputSplit> Inputs::plan(std::uint64_t size) { return list_->plan(size); }

std::unique_ptr<Inputs> Inputs::detach(const InputSplit& split) {
  InputContext context = context_;
  context.remembered = {};
  std::unique_ptr<Inputs> part(
      new Inputs(options_, std::move(context), split.first == 0 && split.from == 0));
  part->stats_ = stats_;
  part->list_->take_split(*list_, split);
  return part;
}

void Inputs::watch_memory(std::function<void(std::uint64_t)> watch) {
  reader_->budget().watch = std::move(watch);
}

void Inputs::read(const InputSplit& split, const Relay& relay, DocumentSink& sink,
                  const Around& around, const std::function<void(std::string_view)>& warn,
                  Message& report) {
  context_.warn = warn;
  const FoundInput& input = list_->taken();
  const auto read_own_slice = [&] {
    CommittingSink committing(sink);
    try {
      read_slice(input, split, relay, options_, context_.scratch, *reader_, committing, of_slices_);
    } catch (const BadInput& error) {
      // This throws, since no file is sliced under skip_unreadable.
      skip_or_throw(error, false, options_, context_, summary_);
    }
    return true;
  };
  const auto write_report = [&] {
    reader_->push_seen(report);
    selection_.push_used(report);
    push_counts(summary_, report);
    tally_.push_to(report);
    report.push(of_slices_);
    report.push_text(split.is_slice() && split.ends_file() ? input.name : "");
  };
  try {
    split.is_slice() ? around(input, read_own_slice) : read_inputs(split.end, sink, around);
  } catch (const InputError&) {
    write_report();
    throw;
  }
  write_report();
  release();
}

void Inputs::release() {
  list_.reset();
  reader_.reset();
  release_freed_memory();
}

void Inputs::add_report(Message report) {
  reader_->add_seen(report);
  selection_.add_used(report);
  add_counts(summary_, report);
  tally_.add_from(report);
  of_slices_.add(report.pop<FileDiagnostics>());
  if (const std::string sliced = report.pop_text(); !sliced.empty()) {
    ++summary_.files;
    tally_.add(sliced, std::exchange(of_slices_, {}));
  }
}

InputSummary Inputs::finish() {
  summary_.format =
      reader_->first_format() != InputFormat::kAuto ? reader_->first_format() : stats_.format;
  tally_.report(summary_);
  is_part_ ? note_missing_fields() : note_ineffective_options();
  if (context_.warn) std::ranges::for_each(summary_.warnings, context_.warn);
  return summary_;
}

void Inputs::read_inputs(std::uint64_t end, DocumentSink& sink, const Around& around) {
  summary_.format = stats_.format;
  const FoundInput& input = list_->taken();
  bool is_whole = true;
  CommittingSink committing(sink);
  DocumentSink& target = options_.skip_unreadable ? sink : committing;
  const auto read_file = [&](ByteStream content, bool side, FileDiagnostics& diagnostics) {
    ByteStream stream = reader_->decode(std::move(content), diagnostics);
    if (side && leaves_out(stream, !input.in_tree && stream.name() == input.name)) {
      diagnostics = {};
      return;
    }
    // Only the file itself has a seekable size; a decoded stream has none.
    if (stream.source().seekable_size() == input.status.size && !holds_token_ids(stats_.format)) {
      sink.note_undecoded();
    }
    const bool is_member = stream.name() != input.name;
    reader_->read(stream, stats_.format, target, diagnostics,
                  {.may_grow = context_.follows_files && !is_member});
    ++summary_.files;
    target.commit();
  };
  const auto unreadable = [&](const BadInput& error, bool is_archive) {
    is_whole = false;
    if (input.in_tree && dynamic_cast<const VanishedInput*>(&error) != nullptr) {
      return tally_.add(Diagnostic::kVanished, input.name);
    }
    skip_or_throw(error, is_archive, options_, context_, summary_);
    sink.roll_back();
  };
  Unpacker unpacker(options_, selection_, summary_, tally_, reader_->budget(),
                    {read_file, unreadable});
  // An update may read an input several times, and only the last reading counts.
  std::optional<std::pair<InputSummary, DiagnosticTally>> before;
  const std::function<bool()> read_input = [&] {
    if (before) std::tie(summary_, tally_) = *before;
    is_whole = true;
    unpacker.visit(input.name, input.traits,
                   [&](FileDiagnostics& diagnostics) { return list_->open_taken(diagnostics); });
    return is_whole;
  };
  while (list_->take(end)) {
    if (context_.follows_files) before.emplace(summary_, tally_);
    around ? around(input, read_input) : void(read_input());
  }
}

/// Beside records, a side file is kept only if it holds records and the user `named` it. Hidden
/// directories often hold copies of the data.
bool Inputs::leaves_out(ByteStream& side_file, bool named) {
  if (!list_->leaves_out_side_files()) return false;
  const bool fits = list_->fits_format(side_file);
  if (fits && named) return false;
  tally_.add(fits ? Diagnostic::kSideRecords : Diagnostic::kSideFile, side_file.name());
  ++summary_.side_files;
  return true;
}

/// Warns of JSON fields that no record has.
void Inputs::note_missing_fields() {
  const std::optional<JsonlReader>& jsonl = reader_->jsonl();
  if (!jsonl) return;
  for (const std::string& missing : {jsonl->missing_field(), jsonl->missing_kept_field()}) {
    if (!missing.empty()) add_warning(summary_, missing);
  }
}

/// Reports the options that had no effect. Throws an InputError if no record has a text field.
void Inputs::note_ineffective_options() {
  const NamedOptions& remembered = context_.remembered;
  if (const std::optional<JsonlReader>& jsonl = reader_->jsonl()) {
    const bool remembers_text_field = has_option(remembered, "text-field");
    if (const std::string missing = jsonl->missing_field();
        !missing.empty() && (!remembers_text_field || !jsonl->found_any_field())) {
      throw InputError(missing);
    }
    note_missing_fields();
    if (options_.format == InputFormat::kAuto && !names_fields(given_) && !remembers_text_field &&
        !jsonl->left_out().empty()) {
      summary_.notes.push_back(fmt::format(
          "each record's \"text\" was read, and the fields {} were left out; --text-field "
          "takes more of them, and {}",
          jsonl->left_out().text(),
          is_table(summary_.format) ? "a build's --keep-field stores them"
                                    : "--format text whole files"));
    }
  } else if (summary_.files > 0 && names_fields(remembered)) {
    add_warning(
        summary_,
        "the index remembers JSON fields, but these inputs were not read as JSON records; "
        "--format jsonl says what is in the way, and naming their format ends this message");
  }
  if (summary_.files == 0) {
    add_warning(summary_,
                "no file was read; check the inputs, and the options that leave files out");
  } else if (const std::string* glob = selection_.ineffective_include();
             glob != nullptr && !has_option(remembered, "include")) {
    add_warning(summary_,
                fmt::format("--include '{}' matched no file; check it, or leave it out", *glob));
  }
  if (options_.keep_case && !holds_sequences(summary_.format) &&
      !has_option(remembered, "keep-case")) {
    add_warning(summary_,
                "--keep-case is for FASTA and FASTQ, and these inputs were not read as such; "
                "--format fasta or fastq says what is in the way");
  }
  if (!remembered.empty())
    summary_.notes.push_back("read as the index remembers, with " + spell_options(remembered));
}

}  // namespace psidex::io
