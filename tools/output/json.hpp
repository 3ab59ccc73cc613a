#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "psidex/index.hpp"
#include "tools/output/output.hpp"

namespace psidex::cli {

/// Writes JSON objects, one a line. Keys need no escapes; inside an array, pass an empty key.
class JsonWriter {
 public:
  explicit JsonWriter(Output& out) : out_(out) {}

  /// Opens an object.
  JsonWriter& open(std::string_view key = {});
  JsonWriter& open_array(std::string_view key);
  /// Closes the innermost object or array. The outermost ends the line.
  JsonWriter& close();

  JsonWriter& number(std::string_view key, std::uint64_t value);
  JsonWriter& decimal(std::string_view key, double value, int decimals = 6);
  JsonWriter& boolean(std::string_view key, bool value);
  JsonWriter& null(std::string_view key);
  /// For messages and names of our own. Bytes that are not UTF-8 are spelled \xNN.
  JsonWriter& text(std::string_view key, std::string_view value);
  /// For data: a string if it is UTF-8, and else base64 under the key KEY_base64.
  JsonWriter& bytes(std::string_view key, std::string_view value);

  /// A value that is JSON already.
  JsonWriter& raw(std::string_view key, std::string_view json);

  /// The keys "file" and "fields", where a document has those.
  JsonWriter& provenance(const Provenance& provenance);

  /// bytes() in pieces, for a value of any length.
  void open_bytes(std::string_view key, bool utf8);
  void append_bytes(std::string_view piece);
  void close_bytes();

 private:
  void start_value(std::string_view key, std::string_view suffix = {});
  JsonWriter& open_container(std::string_view key, char opening, char closing);

  Output& out_;
  std::string closings_;  ///< Of the open containers.
  bool first_ = true;
  bool utf8_ = true;
  std::string pending_;  ///< Bytes that do not yet fill a group of base64.
  std::string encoded_;
};

/// What `write` writes, as a string.
[[nodiscard]] std::string json_of(const std::function<void(Output&)>& write);

}  // namespace psidex::cli
