#include <fmt/format.h>

#include <algorithm>

#include "tools/commands.hpp"
#include "tools/query/session.hpp"

namespace psidex::cli {
namespace {

/// Reads the operands NAME, OFFSET and LENGTH into the request. With --doc, NAME may be left out.
void read_extract_operands(Request& request, const Index& index) {
  std::span<const std::string> rest = request.operands;
  if (rest.empty()) return;
  const auto is_name = [&](const std::string& name) { return !index.find_documents(name).empty(); };
  // A name may also be given escaped, as list and locate print it.
  const std::string unescaped = unescape_field(rest[0]);
  const std::string& name = unescaped == rest[0] || is_name(rest[0]) ? rest[0] : unescaped;
  // A word that names any document is NAME, though it may look like an OFFSET.
  if (!request.document_number || rest.size() > 2 || !parse_size(name) || is_name(name)) {
    request.document_name = name;
    rest = rest.subspan(1);
  }
  const auto byte_count = [&](std::string_view what, const std::string& word) {
    const std::optional<std::uint64_t> value = parse_size(word);
    if (!value) request.refuse(fmt::format("{} is a number of bytes, not '{}'", what, word));
    return *value;
  };
  if (!rest.empty()) request.offset = byte_count("OFFSET", rest[0]);
  if (rest.size() > 1) request.length = byte_count("LENGTH", rest[1]);
}

}  // namespace

int run_extract(const Request& given, Output& out) {
  if (given.output.fasta || given.bed_file) return run_extract_as_fasta(given, out);
  if (given.operands.size() > 3) {
    given.refuse(fmt::format("extract takes INDEX NAME [OFFSET [LENGTH]], so '{}' is one too many",
                             given.operands[3]));
  }
  Request request = given;
  Session session(request, out, Access::kOnePass);
  read_extract_operands(request, session.index);
  const std::uint64_t number = session.document();
  const Document document = session.reader().document(number);
  const std::uint64_t offset = request.offset;
  const std::uint64_t room = document.length - std::min(offset, document.length);
  const std::uint64_t length = request.length.value_or(room);
  if (offset > document.length || length > room) {
    throw UsageError(
        fmt::format("cannot extract {} from offset {}: that is past the end of '{}', which has {}",
                    format_count(length, "byte"), offset, document.name,
                    format_count(document.length, "byte")));
  }
  const Passage passage{number, offset, offset + length};
  if (request.output.json) {
    session.add([&](RecordWriter& json) {
      session.write_name(json, number)
          .number("offset", offset)
          .passage("text", session.reader(), passage);
      session.write_provenance(json, number);
    });
  } else {
    print_passage(out, session.reader(), passage);
  }
  session.tally.queries = 1;
  session.finish();
  return kDone;
}

}  // namespace psidex::cli
