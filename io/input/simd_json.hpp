#pragma once

#include <memory>
#include <string>
#include <string_view>

// All that is taken from simdjson, whose header is slow to compile.

namespace psidex::io {

/// Parses the usual JSONL record: short, strictly valid, and with the wanted fields once each.
/// Holds about 1 MiB.
class SimdRecordParser {
 public:
  /// An empty `id_field` is not looked for.
  SimdRecordParser(std::string text_field, std::string id_field);
  ~SimdRecordParser();

  /// `line` is a view of a ByteStream. False leaves the record to the JsonScanner, which takes more
  /// and explains what it refuses. The results last until the next call.
  [[nodiscard]] bool parse(std::string_view line, std::string_view& text, std::string_view& id);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace psidex::io
