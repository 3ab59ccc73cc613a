#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "io/input/diagnostics.hpp"
#include "io/input/rows.hpp"

namespace psidex::io {

/// A parser of kCsv or kTsv, as RFC 4180 has it and as spreadsheets bend it. It reads the header at
/// once, and throws a BadInput unless that names a text field. The header also decides between
/// commas, semicolons, tabs and bars. The references must outlive the result.
[[nodiscard]] std::unique_ptr<RowParser> parse_csv(ByteStream& stream, InputFormat format,
                                                   const std::vector<WantedField>& fields,
                                                   FileDiagnostics& diagnostics);

/// kCsv or kTsv if a sample's first line has several columns, of which one is a text field.
/// Otherwise kAuto.
[[nodiscard]] InputFormat csv_format(std::string_view sample,
                                     const std::vector<WantedField>& fields);

}  // namespace psidex::io
