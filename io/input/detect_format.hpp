#pragma once

#include <optional>
#include <string_view>

#include "io/input/jsonl.hpp"
#include "psidex/input.hpp"

// Format detection from the start of a file's decoded content.

namespace psidex::io {

/// Whether text starts like JSON records, in a form that need not be valid.
[[nodiscard]] bool has_jsonl_shape(std::string_view sample);

/// The diagnostic for a format whose raw bytes hide its text, such as PDF. Nothing for other files.
[[nodiscard]] std::optional<Diagnostic> opaque_kind(std::string_view name, std::string_view sample);

/// Returns a file's format, or kAuto if the file is blank. `named` is the format that its name
/// suggests. JSON counts as records if an early record has a string in one of `text_fields`.
[[nodiscard]] InputFormat detect_format(InputFormat named, std::string_view sample,
                                        const std::vector<std::string>& text_fields,
                                        Scratch& scratch);

}  // namespace psidex::io
