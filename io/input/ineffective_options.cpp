#include "io/input/ineffective_options.hpp"

#include <fmt/format.h>

#include "io/input/inputs.hpp"

namespace psidex::io {

void note_missing_fields(const DocumentReader& reader, InputSummary& summary) {
  const std::optional<JsonlReader>& jsonl = reader.jsonl();
  if (!jsonl) return;
  if (const std::string missing = jsonl->missing_field(); !missing.empty()) {
    add_warning(summary, missing);
  }
  if (const std::string* kept = jsonl->missing_kept_field()) {
    add_warning(summary, fmt::format("no record has the field \"{}\"; check --keep-field", *kept));
  }
}

void note_ineffective_options(const InputOptions& options, const NamedOptions& given,
                              const NamedOptions& remembered, const DocumentReader& reader,
                              const Selection& selection, InputSummary& summary) {
  if (const std::optional<JsonlReader>& jsonl = reader.jsonl()) {
    const bool remembers_text_field = has_option(remembered, "text-field");
    if (const std::string missing = jsonl->missing_field();
        !missing.empty() && (!remembers_text_field || !jsonl->found_any_field())) {
      throw InputError(missing);
    }
    note_missing_fields(reader, summary);
    if (options.format == InputFormat::kAuto && !names_json_fields(given) &&
        !remembers_text_field && !jsonl->left_out().empty()) {
      summary.notes.push_back(fmt::format(
          "each record's \"text\" was indexed, and the fields {} were left out; --text-field "
          "takes more of them, and --format text whole files",
          jsonl->left_out().text()));
    }
  } else if (summary.files > 0 && names_json_fields(remembered)) {
    add_warning(
        summary,
        "the index remembers JSON fields, but these inputs were not read as JSON records; "
        "--format jsonl says what is in the way, and naming their format ends this message");
  }
  if (summary.files == 0) {
    add_warning(summary,
                "no file was indexed; check the inputs, and the options that leave files out");
  } else if (const std::string* glob = selection.ineffective_include();
             glob != nullptr && !has_option(remembered, "include")) {
    add_warning(summary,
                fmt::format("--include '{}' matched no file; check it, or leave it out", *glob));
  }
  if (options.keep_case && !holds_sequences(summary.format) &&
      !has_option(remembered, "keep-case")) {
    add_warning(summary,
                "--keep-case is for FASTA and FASTQ, and these inputs were not read as such; "
                "--format fasta or fastq says what is in the way");
  }
  if (!remembered.empty())
    summary.notes.push_back("read as the index remembers, with " + spell_options(remembered));
}

}  // namespace psidex::io
