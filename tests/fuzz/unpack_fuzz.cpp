// Whatever the layers of compression and archives, an input gives files or an error that names it,
// and the files do not depend on how the bytes arrive.

#include "fuzz_input.hpp"
#include "io/input/detect_format.hpp"
#include "io/input/document_reader.hpp"
#include "io/input/unpacker.hpp"

namespace psidex::fuzz {
namespace {

/// Empty if the input is refused, or its content is very long.
std::optional<std::vector<Reading::Document>> unpacked(io::Bytes content, bool slowly) {
  struct TooLong {};
  const InputOptions options{.exclude = {"x*"}, .unpack = true};
  io::Selection selection(options);
  InputSummary summary;
  io::DiagnosticTally tally;
  std::vector<Reading::Document> files;
  std::size_t bytes = 0;
  const auto read = [&](io::ByteStream file, bool, io::FileDiagnostics& diagnostics) {
    io::ByteStream stream =
        io::DocumentReader(options, fuzz_scratch()).decode(std::move(file), diagnostics);
    static_cast<void>(
        io::detect_format(InputFormat::kText, stream.sample(), {"text"}, fuzz_scratch()));
    insist(stream.name().starts_with("in") && stream.name().size() <= io::kMaxNameBytes);
    for (files.push_back({stream.name(), ""}); !stream.peek().empty();
         stream.skip(stream.peek().size())) {
      files.back().text += stream.peek();
      if ((bytes += stream.peek().size()) > 200'000) throw TooLong();
    }
  };
  try {
    io::DecoderBudget budget(0);
    io::Unpacker(options, selection, summary, tally, budget,
                 {read, [](const io::BadInput& error, bool) { throw io::BadInput(error); }})
        .visit("in", {}, [&](io::FileDiagnostics&) {
          return std::make_unique<Trickle>(content, slowly ? 7 : content.size());
        });
  } catch (const Error& error) {
    insist(std::string_view(error.what()).starts_with("in"));
    return std::nullopt;
  } catch (const TooLong&) {
    return std::nullopt;
  }
  return files;
}

}  // namespace
}  // namespace psidex::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const auto whole = psidex::fuzz::unpacked({data, size}, false);
  const auto slow = psidex::fuzz::unpacked({data, size}, true);
  psidex::fuzz::insist(!whole || !slow || whole == slow);
  return 0;
}
