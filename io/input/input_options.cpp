#include "io/input/input_options.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "io/input/encoding.hpp"
#include "io/input/file_names.hpp"
#include "io/input/json_fields.hpp"
#include "io/text.hpp"

namespace psidex::io {
namespace {

/// In the order of InputFormat.
constexpr auto kFormatNames =
    std::to_array<std::string_view>({"auto", "text", "bytes", "jsonl", "fasta", "fastq", "csv",
                                     "tsv", "wet", "parquet", "arrow", "u16", "u32"});

/// An option that an index remembers. One of the four members is set, or none for the format.
struct RememberedOption {
  std::string_view name;
  bool InputOptions::*flag = nullptr;
  std::string InputOptions::*text = nullptr;
  std::vector<std::string> InputOptions::*list = nullptr;
  std::optional<std::uint32_t> InputOptions::*number = nullptr;
};

constexpr RememberedOption kRememberedOptions[] = {
    {.name = "format"},
    {.name = "include", .list = &InputOptions::include},
    {.name = "exclude", .list = &InputOptions::exclude},
    {.name = "follow-links", .flag = &InputOptions::follow_links},
    {.name = "skip-unreadable", .flag = &InputOptions::skip_unreadable},
    {.name = "skip-bad-records", .flag = &InputOptions::skip_bad_records},
    {.name = "encoding", .text = &InputOptions::encoding},
    {.name = "text-field", .list = &InputOptions::text_fields},
    {.name = "id-field", .text = &InputOptions::id_field},
    {.name = "keep-field", .list = &InputOptions::keep_fields},
    {.name = "keep-case", .flag = &InputOptions::keep_case},
    {.name = "unpack", .flag = &InputOptions::unpack},
    {.name = "gitignore", .flag = &InputOptions::gitignore},
    {.name = "separator", .number = &InputOptions::separator},
};

const RememberedOption& remembered_option(std::string_view name) {
  std::string known;
  for (const RememberedOption& option : kRememberedOptions) {
    if (option.name == name) return option;
    known += fmt::format("{}{}", known.empty() ? "" : ", ", option.name);
  }
  throw UsageError(fmt::format("an index remembers no option '{}', only {}", name, known));
}

bool names_text_fields(const InputOptions& options) {
  return !options.text_fields.empty() || options.text_field != InputOptions().text_field;
}

/// Describes a conflict between the options. Empty if there is none.
std::string_view contradiction(const InputOptions& options) {
  if (options.format == InputFormat::kBytes) {
    if (!options.encoding.empty())
      return "--encoding cannot go with --format bytes, which changes nothing";
    if (options.unpack) return "--unpack cannot go with --format bytes, which changes nothing";
  }
  // In an add(), the format may be left to the index.
  if (options.separator && options.format != InputFormat::kAuto && !holds_token_ids(options.format))
    return "--separator goes with --format u16 and u32 only";
  if (options.format == InputFormat::kU16 && options.separator > UINT16_MAX)
    return "--separator is beyond 65535, so --format u16 cannot hold it";
  if (holds_token_ids(options.format) && !options.encoding.empty())
    return "--encoding cannot go with --format u16 or u32";
  if ((names_text_fields(options) || !options.id_field.empty() || !options.keep_fields.empty()) &&
      options.format != InputFormat::kAuto && !has_fields(options.format)) {
    return "--text-field, --id-field and --keep-field go with --format jsonl, csv, tsv, wet, "
           "parquet and arrow only";
  }
  return {};
}

}  // namespace

void check_input_options(const InputOptions& options) {
  if (!contradiction(options).empty()) throw UsageError(std::string(contradiction(options)));
  if (!options.encoding.empty()) require_known_encoding(options.encoding);
  for (const std::string& name : options.forget) remembered_option(name);
  std::vector<std::string> fields = text_fields_of(options);
  if (std::max(fields.size(), options.keep_fields.size()) > kMaxTextFields) {
    throw UsageError(fmt::format("--{}-field is given more than the limit of {} times",
                                 fields.size() > kMaxTextFields ? "text" : "keep", kMaxTextFields));
  }
  fields.insert(fields.end(), options.keep_fields.begin(), options.keep_fields.end());
  fields.push_back(options.id_field);
  if (std::ranges::any_of(fields,
                          [](const auto& path) { return path.size() > kMaxFieldPathBytes; })) {
    throw UsageError(fmt::format("the path of a field is longer than the limit of {} bytes",
                                 kMaxFieldPathBytes));
  }
}

std::vector<std::string> text_fields_of(const InputOptions& options) {
  std::vector<std::string> fields;
  if (options.text_fields.empty() || options.text_field != InputOptions().text_field) {
    fields.push_back(options.text_field);
  }
  for (const std::string& field : options.text_fields) {
    if (std::ranges::count(fields, field) == 0) fields.push_back(field);
  }
  return fields;
}

NamedOptions to_remember(const InputOptions& given) {
  InputOptions options = given;
  if (names_text_fields(given)) options.text_fields = text_fields_of(given);
  NamedOptions named;
  for (const auto& [name, flag, text, list, number] : kRememberedOptions) {
    if (flag != nullptr) {
      if (options.*flag) named.emplace_back(name, "");
    } else if (text != nullptr) {
      if (!(options.*text).empty()) named.emplace_back(name, options.*text);
    } else if (list != nullptr) {
      for (const std::string& value : options.*list) named.emplace_back(name, value);
    } else if (number != nullptr) {
      if (const auto value = options.*number) named.emplace_back(name, std::to_string(*value));
    } else if (options.format != InputFormat::kAuto) {
      named.emplace_back(name, kFormatNames.at(static_cast<std::size_t>(options.format)));
    }
  }
  return named;
}

NamedOptions still_in_force(NamedOptions remembered, const InputOptions& given) {
  const NamedOptions set = to_remember(given);
  std::erase_if(remembered, [&](const auto& option) {
    return has_option(set, option.first) || std::ranges::count(given.forget, option.first) > 0 ||
           !contradiction(with_options(given, {option})).empty();
  });
  return remembered;
}

InputOptions with_options(InputOptions options, const NamedOptions& more) {
  for (const auto& [name, value] : more) {
    const RememberedOption& option = remembered_option(name);
    if (option.flag != nullptr) {
      options.*option.flag = true;
    } else if (option.text != nullptr) {
      options.*option.text = value;
    } else if (option.list != nullptr) {
      (options.*option.list).push_back(value);
    } else if (option.number != nullptr) {
      options.*option.number = static_cast<std::uint32_t>(leading_number(value).value_or(0));
    } else {
      const auto* const found = std::ranges::find(kFormatNames, value);
      if (found == kFormatNames.end())
        throw UsageError(fmt::format("no format is named '{}'", value));
      options.format = static_cast<InputFormat>(found - kFormatNames.begin());
    }
  }
  return options;
}

bool has_option(const NamedOptions& options, std::string_view name) {
  return std::ranges::any_of(options, [&](const auto& option) { return option.first == name; });
}

bool names_fields(const NamedOptions& options) {
  return has_option(options, "text-field") || has_option(options, "id-field") ||
         has_option(options, "keep-field");
}

std::string spell_options(const NamedOptions& options) {
  std::string words;
  for (const auto& [name, value] : options) {
    words += fmt::format("{}--{}", words.empty() ? "" : " ", name);
    if (remembered_option(name).flag == nullptr) words += fmt::format(" '{}'", value);
  }
  return words;
}

}  // namespace psidex::io
