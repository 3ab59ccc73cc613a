#pragma once

#include <string>

#include "tools/output/record_writer.hpp"

namespace psidex::cli {

/// Writes JSON objects, one a line.
class JsonWriter final : public RecordWriter {
 public:
  explicit JsonWriter(Output& out) : out_(out) {}

  JsonWriter& open(std::string_view key = {}) override;
  JsonWriter& open_array(std::string_view key) override;
  JsonWriter& close() override;

  JsonWriter& number(std::string_view key, std::uint64_t value) override;
  /// A string if the value is UTF-8, and else base64 under the key KEY_base64.
  JsonWriter& bytes(std::string_view key, std::string_view value) override;
  /// Bytes that are not UTF-8 are spelled \xNN.
  JsonWriter& text(std::string_view key, std::string_view value) override;
  JsonWriter& boolean(std::string_view key, bool value) override;
  /// As bytes(). A long passage is decoded twice, first to see whether it is UTF-8.
  void passage(std::string_view key, Reader& reader, const Passage& passage) override;
  void provenance(const Provenance& provenance) override;

  JsonWriter& decimal(std::string_view key, double value, int decimals = 6);
  JsonWriter& null(std::string_view key);
  /// A value that is JSON already.
  JsonWriter& raw(std::string_view key, std::string_view json);

 private:
  void start_value(std::string_view key, std::string_view suffix = {});
  JsonWriter& open_container(std::string_view key, char opening, char closing);
  /// `for_each` passes the string, in chunks, to the function that it is given.
  void write_string(std::string_view key, bool utf8, const auto& for_each);

  Output& out_;
  std::string closings_;  ///< The closing bracket of each open container.
  bool first_ = true;
  std::string encoded_;
};

/// One JSON object as a line. `write` adds its keys.
[[nodiscard]] std::string json_object(const std::function<void(JsonWriter&)>& write);

}  // namespace psidex::cli
