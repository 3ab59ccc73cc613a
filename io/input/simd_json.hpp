#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "io/input/json_fields.hpp"

// The only user of simdjson, whose header is slow to compile.

namespace psidex::io {

/// Parses the usual JSONL record: short, strictly valid, and with a string or null in each wanted
/// place. Holds about 1 MiB.
class SimdRecordParser {
 public:
  /// The value of one field in a record.
  struct Field {
    bool present = false;
    std::vector<std::string_view> strings;
  };

  /// The field numbered `id_field` may also hold a number.
  explicit SimdRecordParser(std::size_t id_field);
  ~SimdRecordParser();

  /// `line` is a view into a ByteStream, and `fields` has an entry for each field of `root`. The
  /// strings are valid until the next call. Returns false to leave the record to JsonScanner, which
  /// accepts more and explains its errors.
  [[nodiscard]] bool parse(std::string_view line, const FieldNode& root,
                           std::vector<Field>& fields);
  /// The number of top-level keys in the record that parse() accepted last.
  [[nodiscard]] std::size_t keys() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace psidex::io
