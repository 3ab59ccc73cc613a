// The rows of CSV, TSV and WET, and what is skipped in any format, do not depend on how the bytes
// arrive. A rewritten file gives the documents that were kept, less their cuts.

#include <optional>

#include "fuzz_input.hpp"
#include "io/input/file_names.hpp"
#include "io/input/rewriter.hpp"

namespace psidex::fuzz {
namespace {

/// Empty if the input is refused.
std::optional<Reading> read_rows(const InputOptions& options, io::Bytes content, bool slowly,
                                 io::FileDiagnostics& diagnostics) {
  io::DocumentReader reader(options, fuzz_scratch());
  Reading reading;
  try {
    io::ByteStream stream = reader.decode(input_stream(content, slowly), diagnostics);
    reader.read(stream, options.format, reading, diagnostics);
  } catch (const io::BadInput& refusal) {
    insist(std::string_view(refusal.what()).starts_with("in"));
    return std::nullopt;
  }
  insist(reading.unfinished.empty());
  return reading;
}

void check_rows(InputOptions options, io::Bytes content) {
  io::FileDiagnostics diagnostics;
  const std::optional<Reading> strict = read_rows(options, content, false, diagnostics);
  options.skip_bad_records = true;
  const std::optional<Reading> lenient = read_rows(options, content, false, diagnostics);
  const std::optional<Reading> slow = read_rows(options, content, true, diagnostics);
  insist(lenient.has_value() == slow.has_value() && (!lenient || lenient->same_as(*slow)));
  if (!lenient) return;

  // Every third document is dropped, and the others lose their second byte.
  std::string rewritten;
  std::size_t number = 0;
  io::DocumentReader reader(options, fuzz_scratch());
  const auto decide = [&](const io::ParsedDocument& document) -> std::optional<io::Cuts> {
    insist(document.length == lenient->documents.at(number).text.size());
    if (++number % 3 == 0) return std::nullopt;
    return document.length > 2 ? io::Cuts{{1, 2}} : io::Cuts{};
  };
  io::Rewriter(reader, fuzz_scratch(), 1 << 20)
      .rewrite(input_stream(content, false), options.format, diagnostics, decide,
               [&](std::string_view bytes) { rewritten += bytes; });
  insist(number == lenient->documents.size());

  if (!strict || !io::is_delimited(options.format)) return;
  insist(strict->same_as(*lenient));
  // What is left of a file may look like another encoding, or like quoted TSV.
  const auto is_plain = [](std::uint8_t byte) {
    return byte >= '\t' && byte < 0x80 && byte != 0x1a;
  };
  if (!std::ranges::all_of(content, is_plain) || diagnostics.has(io::Diagnostic::kQuotesAsText))
    return;
  const std::optional<Reading> again =
      read_rows(options, io::as_bytes(rewritten), false, diagnostics);
  insist(again.has_value());
  if (diagnostics.has(io::Diagnostic::kRepeatedHeader)) return;
  std::vector<std::string> expected;
  for (std::size_t index = 0; index < number; ++index) {
    std::string text = lenient->documents[index].text;
    if (index % 3 != 2) expected.push_back(text.size() > 2 ? text.erase(1, 1) : text);
  }
  // A row that the cut has left blank is no row any more.
  const auto is_blank = [](const std::string& text) { return io::without_padding(text).empty(); };
  std::erase_if(expected, is_blank);
  std::vector<std::string> found;
  for (const auto& [name, text] : again->documents) {
    if (!is_blank(text)) found.push_back(text);
  }
  insist(found == expected);
}

}  // namespace
}  // namespace psidex::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using enum psidex::InputFormat;
  for (const psidex::InputFormat format : {kCsv, kTsv, kWet, kJsonl}) {
    psidex::fuzz::check_rows({.format = format, .keep_fields = {"url"}}, {data, size});
  }
  for (const psidex::InputFormat format : {kFasta, kFastq}) {
    psidex::fuzz::check_rows({.format = format}, {data, size});
  }
  return 0;
}
