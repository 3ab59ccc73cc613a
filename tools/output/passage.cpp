#include "tools/output/passage.hpp"

#include "io/utf8.hpp"

namespace psidex::cli {

void for_each_chunk(Reader& reader, const Passage& passage,
                    const std::function<void(std::string_view)>& take) {
  if (passage.text) return take(*passage.text);
  std::string chunk;
  const auto gather = [&](std::string_view bytes) {
    chunk += bytes;
    if (chunk.size() > kPassageChunkBytes) {
      // The last character may be incomplete, so it is held back for the next chunk.
      std::size_t last = chunk.size() - 1;
      while (chunk.size() - last < 4 && io::is_utf8_continuation(chunk[last])) --last;
      if (io::is_utf8_continuation(chunk[last])) last = chunk.size();
      take(std::string_view(chunk).substr(0, last));
      chunk.erase(0, last);
    }
    return true;
  };
  reader.extract(passage.document, passage.begin, passage.end - passage.begin, gather);
  take(chunk);
}

void print_passage(Output& out, Reader& reader, const Passage& passage, Escaping escaping) {
  if (escaping.field || escaping.controls) {
    return for_each_chunk(reader, passage,
                          [&](std::string_view chunk) { out.write(escaped(chunk, escaping)); });
  }
  if (passage.text) return out.write(*passage.text);
  reader.extract(passage.document, passage.begin, passage.end - passage.begin,
                 [&out](std::string_view bytes) {
                   out.write(bytes);
                   return true;
                 });
}

}  // namespace psidex::cli
