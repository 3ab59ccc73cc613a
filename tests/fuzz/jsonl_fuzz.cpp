// The simdjson path and the scanner give the same documents or the same error, however the bytes
// arrive, and text comes out as UTF-8 unless it is noted as something else. Kept fields come out
// as one line of JSON.

#include "fuzz_input.hpp"
#include "io/input/jsonl.hpp"
#include "io/utf8.hpp"

namespace psidex::fuzz {
namespace {

Reading read_as_jsonl(io::JsonlReader& reader, io::Bytes content, bool slowly) {
  io::ByteStream stream = input_stream(content, slowly);
  io::FileDiagnostics diagnostics;
  Reading reading;
  reading.run([&] { reader.read(stream, reading, diagnostics); });
  std::size_t bytes = 0;
  for (const auto& [name, text] : reading.documents) {
    insist(io::is_utf8(text) || diagnostics.has(io::Diagnostic::kNotUtf8));
    bytes += text.size();
  }
  insist(bytes <= content.size());
  return reading;
}

class KeptFieldsCheck final : public io::DocumentSink {
 public:
  void describe(std::string_view provenance) override {
    const std::string_view json = provenance.substr(provenance.find('\0') + 1);
    insist(io::is_utf8(json) && json.find('\n') == std::string_view::npos);
    io::ByteStream stream(io::as_bytes(json), "kept");
    try {
      io::JsonScanner(stream, json.size()).skip_value(0);
    } catch (const io::JsonScanner::Fault&) {
      insist(false);
    }
    insist(stream.peek().empty());
  }
  void append(io::Bytes) override {}
  void end_document(std::string_view) override {}
  void commit() override {}
  void roll_back() override {}
};

void check_kept_fields(io::Bytes content) {
  io::JsonlReader reader({.keep_fields = {"text", "a", "a.b", "m[].c", "m[]"}}, fuzz_scratch());
  io::ByteStream stream = input_stream(content, false);
  io::FileDiagnostics diagnostics;
  KeptFieldsCheck check;
  Reading().run([&] { reader.read(stream, check, diagnostics); });
}

}  // namespace
}  // namespace psidex::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using psidex::fuzz::read_as_jsonl;
  using psidex::io::JsonlReader;
  psidex::io::Scratch& scratch = psidex::fuzz::fuzz_scratch();
  static const std::vector<std::string> paths = {"a.b", "m[].c", "text", "m[].c[]"};
  static JsonlReader readers[][2] = {
      {JsonlReader({}, scratch), JsonlReader({.simd = false}, scratch)},
      {JsonlReader({paths, "i.d"}, scratch),
       JsonlReader({.text_fields = paths, .id_field = "i.d", .simd = false}, scratch)},
      {JsonlReader({paths}, scratch), JsonlReader({.text_fields = paths, .simd = false}, scratch)}};
  // A reader treats its first record apart, and gives up if none has a text for long.
  [[maybe_unused]] static const bool primed = [] {
    for (auto& pair : readers) {
      for (JsonlReader& reader : pair)
        read_as_jsonl(reader, psidex::io::as_bytes(R"({"text":"","i.d":1})"), false);
    }
    return true;
  }();
  for (auto& [quick, scanning] : readers) {
    psidex::fuzz::insist(read_as_jsonl(quick, {data, size}, false)
                             .same_as(read_as_jsonl(scanning, {data, size}, true)));
  }
  psidex::fuzz::check_kept_fields({data, size});
  return 0;
}
