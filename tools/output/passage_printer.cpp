#include "tools/output/passage_printer.hpp"
#include "io/utf8.hpp"

namespace psidex::cli {
namespace {

constexpr std::size_t kPieceBytes = std::size_t{64} << 10;

}  // namespace

void PassagePrinter::for_each_piece(const Passage& passage,
                                    const std::function<void(std::string_view)>& take) {
  if (passage.text) return take(*passage.text);
  piece_.clear();
  const auto gather = [&](std::string_view bytes) {
    piece_ += bytes;
    if (piece_.size() > kPieceBytes) {
      std::size_t last = piece_.size() - 1;  // The start of the last character, which waits.
      while (piece_.size() - last < 4 && io::is_utf8_continuation(piece_[last])) --last;
      if (io::is_utf8_continuation(piece_[last])) last = piece_.size();
      take(std::string_view(piece_).substr(0, last));
      piece_.erase(0, last);
    }
    return true;
  };
  reader_.extract(passage.document, passage.begin, passage.end - passage.begin, gather);
  take(piece_);
}

void PassagePrinter::print(Output& out, const Passage& passage, Escaping escaping) {
  if (!escaping.field && !escaping.controls) {
    if (passage.text) return out.write(*passage.text);
    reader_.extract(passage.document, passage.begin, passage.end - passage.begin,
                    [&out](std::string_view bytes) {
                      out.write(bytes);
                      return true;
                    });
    return;
  }
  for_each_piece(passage, [&](std::string_view piece) {
    escaped_.clear();
    append_escaped(escaped_, piece, escaping);
    out.write(escaped_);
  });
}

void PassagePrinter::print(JsonWriter& json, std::string_view key, const Passage& passage) {
  if (passage.end - passage.begin <= kPieceBytes) {
    for_each_piece(passage, [&](std::string_view whole) { json.bytes(key, whole); });
    return;
  }
  bool utf8 = true;
  for_each_piece(passage, [&](std::string_view piece) { utf8 = utf8 && io::is_utf8(piece); });
  json.open_bytes(key, utf8);
  for_each_piece(passage, [&](std::string_view piece) { json.append_bytes(piece); });
  json.close_bytes();
}

}  // namespace psidex::cli
