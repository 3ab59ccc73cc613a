#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "io/input/diagnostics.hpp"
#include "io/input/rows.hpp"

namespace psidex::io {

/// The start of every WARC record.
inline constexpr std::string_view kWarcVersion = "WARC/1.";

/// A parser of WET, the WARC files of extracted text that Common Crawl publishes. Each record of
/// the type "conversion" is a row. Its block is the field "text", and its headers are the other
/// fields. The references must outlive the result.
[[nodiscard]] std::unique_ptr<RowParser> parse_wet(ByteStream& stream,
                                                   const std::vector<WantedField>& fields,
                                                   FileDiagnostics& diagnostics);

}  // namespace psidex::io
