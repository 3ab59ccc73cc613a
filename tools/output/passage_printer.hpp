#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "psidex/index.hpp"
#include "tools/output/escape.hpp"
#include "tools/output/json.hpp"
#include "tools/output/output.hpp"

namespace psidex::cli {

/// Bytes [begin, end) of a document.
struct Passage {
  std::uint64_t document;
  std::uint64_t begin;
  std::uint64_t end;
  /// Those bytes, if they are at hand.
  std::optional<std::string_view> text = {};
};

/// Prints indexed text of any length in bounded memory.
class PassagePrinter {
 public:
  explicit PassagePrinter(Reader& reader) : reader_(reader) {}

  void print(Output& out, const Passage& passage, Escaping escaping = {});
  /// As JsonWriter::bytes. A long passage is decoded twice, first to see whether it is UTF-8.
  void print(JsonWriter& json, std::string_view key, const Passage& passage);

 private:
  /// Streams a passage in pieces that split no UTF-8 character; a short one in one piece.
  void for_each_piece(const Passage& passage, const std::function<void(std::string_view)>& take);

  Reader& reader_;
  std::string piece_;
  std::string escaped_;
};

}  // namespace psidex::cli
