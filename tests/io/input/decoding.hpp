#pragma once

#include "io/input/document_reader.hpp"
#include "io/input/unpacker.hpp"
#include "reading.hpp"

namespace psidex::test {

using io::Diagnostic;
using std::string_literals::operator""s;

inline io::Scratch& test_scratch() {
  static io::Scratch scratch(io::system_files(), std::filesystem::temp_directory_path());
  return scratch;
}

struct Decoded {
  Named documents;
  /// Of the last file.
  io::FileDiagnostics diagnostics;
  InputSummary summary;

  [[nodiscard]] const std::string& text() const { return documents.at(0).second; }
};

/// Reads one input from memory.
struct Decoding {
  InputOptions options{.format = InputFormat::kText};
  std::string name = "in";
  std::uint64_t memory = 16 << 20;
  std::size_t step = SIZE_MAX;

  Decoded operator()(const std::string& content) const {
    Decoded decoded;
    CollectingSink sink;
    io::Selection selection(options);
    io::DiagnosticTally tally;
    io::DocumentReader reader(options, test_scratch(), true, memory);
    const auto read = [&](io::ByteStream file, bool, io::FileDiagnostics& diagnostics) {
      io::ByteStream stream = reader.decode(std::move(file), diagnostics);
      reader.read(stream, options.format, sink, diagnostics);
      decoded.diagnostics = diagnostics;
    };
    io::Unpacker(options, selection, decoded.summary, tally, reader.budget(),
                 {read, [](const io::BadInput& error, bool) { throw io::BadInput(error); }})
        .visit(name, {}, [&](io::FileDiagnostics&) {
          return std::make_unique<TrickleSource>(content, step);
        });
    tally.report(decoded.summary);
    decoded.documents = std::move(sink.documents);
    return decoded;
  }
  [[nodiscard]] std::string error(const std::string& content) const {
    return refusal([&] { (*this)(content); });
  }
};

}  // namespace psidex::test
