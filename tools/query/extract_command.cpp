#include <fmt/format.h>

#include <algorithm>

#include "tools/commands.hpp"
#include "tools/output/passage_printer.hpp"
#include "tools/query/session.hpp"
#include "tools/units.hpp"

namespace psidex::cli {
namespace {

constexpr std::size_t kMaxCollisionsListed = 10;

/// A name may also be given as list and locate print it.
std::vector<std::uint64_t> documents_named(const Index& index, const std::string& name) {
  std::vector<std::uint64_t> numbers = index.find_documents(name);
  const std::string unescaped = unescape_field(name);
  return numbers.empty() && unescaped != name ? index.find_documents(unescaped) : numbers;
}

std::uint64_t only_document_named(const Index& index, const std::string& path,
                                  const std::string& name) {
  const std::vector<std::uint64_t> numbers = documents_named(index, name);
  if (numbers.size() == 1) return numbers.front();
  if (numbers.empty()) {
    throw UsageError(
        fmt::format("{} has no document named '{}'; 'psidex list' gives the names", path, name));
  }
  std::string list;
  for (std::size_t i = 0; i < std::min(numbers.size(), kMaxCollisionsListed); ++i) {
    list += fmt::format("{}{}", i == 0 ? "" : ", ", numbers[i]);
  }
  throw UsageError(fmt::format("{} has {} named '{}'; select one with --doc NUMBER: {}{}", path,
                               format_count(numbers.size(), "document"), name, list,
                               numbers.size() > kMaxCollisionsListed ? ", ..." : ""));
}

/// Removes NAME from the front of `rest` if it is there.
std::uint64_t selected_document(const Arguments& arguments, const Index& index,
                                std::span<const std::string>& rest) {
  const std::string& path = arguments.operands().front();
  const std::optional<std::uint64_t> number = arguments.number("doc");
  if (rest.empty()) {
    if (!number) arguments.refuse("extract needs a NAME after the INDEX, or --doc NUMBER");
    return *number;
  }
  const std::string& name = rest.front();
  if (!number) {
    rest = rest.subspan(1);
    return only_document_named(index, path, name);
  }
  // A word that names any document is NAME, though it may look like an OFFSET.
  const std::vector<std::uint64_t> named = documents_named(index, name);
  if (named.empty() && rest.size() <= 2 && parse_size(name)) return *number;
  if (!std::ranges::binary_search(named, *number)) {
    throw UsageError(fmt::format("document {} of {} is named '{}', not '{}'", *number, path,
                                 index.document(*number).name, name));
  }
  rest = rest.subspan(1);
  return *number;
}

std::uint64_t byte_count(const Arguments& arguments, std::string_view what,
                         const std::string& word) {
  const std::optional<std::uint64_t> value = parse_size(word);
  if (!value) arguments.refuse(fmt::format("{} is a number of bytes, not '{}'", what, word));
  return *value;
}

void print_passage(const Arguments& arguments, const Index& index, Output& out) {
  auto rest = std::span(arguments.operands()).subspan(1);
  const std::uint64_t number = selected_document(arguments, index, rest);
  Reader reader(index);
  const Document document = reader.document(number);
  const std::uint64_t offset = rest.empty() ? 0 : byte_count(arguments, "OFFSET", rest[0]);
  const std::uint64_t room = document.length - std::min(offset, document.length);
  const std::uint64_t length = rest.size() < 2 ? room : byte_count(arguments, "LENGTH", rest[1]);
  if (offset > document.length || length > room) {
    throw UsageError(
        fmt::format("cannot extract {} from offset {}: that is past the end of '{}', "
                    "which has {}",
                    format_count(length, "byte"), offset, document.name,
                    format_count(document.length, "byte")));
  }

  PassagePrinter printer(reader);
  const Passage passage{number, offset, offset + length};
  if (!arguments.has("json")) return printer.print(out, passage);
  JsonWriter json(out);
  json.open().bytes("name", document.name).number("document", number).number("offset", offset);
  printer.print(json, "text", passage);
  json.provenance(reader.provenance(number)).close();
}

}  // namespace

int run_extract(const Arguments& arguments, Output& out) {
  const Session session(arguments, Access::kOnePass);
  print_passage(arguments, session.index(), out);
  session.finish(out, {.queries = 1});
  return kDone;
}

}  // namespace psidex::cli
