#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// The little that S3's requests, answers and settings need of URLs, XML, JSON and dates.

namespace psidex::io {

/// Encodes every byte but ASCII's letters and digits, "-._~", and those of `kept`.
[[nodiscard]] std::string percent_encoded(std::string_view text, std::string_view kept = {});

/// The contents of the elements with this name, which have no attributes and do not nest.
[[nodiscard]] std::vector<std::string_view> xml_elements(std::string_view xml,
                                                         std::string_view name);
/// The text of the first such element, with its entities decoded. Empty if there is none.
[[nodiscard]] std::string xml_text(std::string_view xml, std::string_view name);

/// A string member of a JSON object without nested objects. Empty if there is none.
[[nodiscard]] std::string json_string_member(std::string_view json, std::string_view name);

/// Reads "2013-05-24T00:00:00Z", perhaps with a fraction or an offset.
[[nodiscard]] std::optional<std::chrono::system_clock::time_point> parse_iso_time(
    const std::string& text);

}  // namespace psidex::io
