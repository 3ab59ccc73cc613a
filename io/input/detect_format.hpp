#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "io/input/jsonl.hpp"
#include "psidex/input.hpp"

namespace psidex::io {

/// kJsonl or kFasta for a name such as a.jsonl.gz or b.fna, and otherwise kText.
[[nodiscard]] InputFormat format_by_name(std::string_view name);

/// Whether decoded text starts like JSON records, in a form that need not be valid JSONL.
[[nodiscard]] bool has_jsonl_shape(std::string_view sample);

/// Tells an input's format from its name and the start of its decoded content.
class FormatDetector {
 public:
  explicit FormatDetector(const std::string& text_field);

  /// Nothing for a blank input, which fits every format.
  [[nodiscard]] std::optional<InputFormat> detect(std::string_view name, std::string_view sample);

 private:
  /// Whether `line` is a record with the text field, or the start of one if it is `cut`.
  [[nodiscard]] bool starts_with_record(std::string_view line, bool cut);

  JsonlReader records_;
};

}  // namespace psidex::io
