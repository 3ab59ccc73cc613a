#pragma once

#include <optional>
#include <string_view>

#include "io/input/jsonl.hpp"
#include "io/input/rows.hpp"
#include "psidex/input.hpp"

// Format detection from the start of a file's decoded content.

namespace psidex::io {

/// Whether text starts like JSON records, in a form that need not be valid.
[[nodiscard]] bool has_jsonl_shape(std::string_view sample);

/// The diagnostic for a format whose raw bytes hide its text, such as PDF. Nothing for other files.
[[nodiscard]] std::optional<Diagnostic> opaque_kind(std::string_view name, std::string_view sample);

/// kParquet or kArrow if a sample starts like one, and otherwise kAuto.
[[nodiscard]] InputFormat table_format(std::string_view sample);

/// Returns kParquet, kArrow or kWet for such a file, and otherwise kAuto. With `fields`, which a
/// header may name, it also returns kCsv or kTsv.
[[nodiscard]] InputFormat detect_rows(std::string_view name, std::string_view sample,
                                      const std::vector<WantedField>* fields);

/// For other files. Returns a file's format, or kAuto if the file is blank. `named` is the format
/// that its name suggests. JSON counts as records if an early record has a string in one of
/// `text_fields`.
[[nodiscard]] InputFormat detect_format(InputFormat named, std::string_view sample,
                                        const std::vector<std::string>& text_fields,
                                        Scratch& scratch);

}  // namespace psidex::io
