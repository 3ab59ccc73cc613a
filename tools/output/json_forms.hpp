#pragma once

#include "tools/output/json.hpp"

// The library's answers as JSON, the same for every front. Each adds its keys to an open object.

namespace psidex::cli {

JsonWriter& write_info(JsonWriter& json, const IndexInfo& info);
/// What a query cost.
JsonWriter& write_stats(JsonWriter& json, double seconds, const ReadCounts& reads);
/// A document's name and number.
JsonWriter& write_name(JsonWriter& json, Reader& reader, std::uint64_t document);
/// A document, with its number of `matches` or else its length.
JsonWriter& write_document(JsonWriter& json, Reader& reader, std::uint64_t document,
                           std::optional<std::uint64_t> matches);
JsonWriter& write_span(JsonWriter& json, Reader& reader, const Span& span,
                       const SpanOptions& options);
JsonWriter& write_repeat(JsonWriter& json, Reader& reader, const Repeat& repeat);

/// Two hexadecimal digits, or "end".
[[nodiscard]] std::string label_of(const Continuation& continuation);

}  // namespace psidex::cli
