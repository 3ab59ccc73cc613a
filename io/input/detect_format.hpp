#pragma once

#include <optional>
#include <string_view>

#include "io/input/jsonl.hpp"
#include "psidex/input.hpp"

// What the start of a file's decoded content tells.

namespace psidex::io {

/// Whether text starts like JSON records, in a form that need not be valid.
[[nodiscard]] bool has_jsonl_shape(std::string_view sample);

/// The remark for a file whose text, if it has any, cannot be searched in its raw bytes.
[[nodiscard]] std::optional<Remark> opaque_kind(std::string_view name, std::string_view sample);

/// The format of a file; nothing for a blank one, which fits every format. `named` is what its name
/// suggests. JSON counts as records if one of the first has a string in one of `text_fields`.
[[nodiscard]] std::optional<InputFormat> detect_format(InputFormat named, std::string_view sample,
                                                       const std::vector<std::string>& text_fields,
                                                       Scratch& scratch);

}  // namespace psidex::io
