// The records do not depend on how the bytes arrive, hold no blanks or lower case, and come back
// unchanged once they are written out as FASTA or FASTQ again.

#include "fuzz_input.hpp"
#include "io/input/sequences.hpp"

namespace psidex::fuzz {
namespace {

Reading read_sequences(io::Bytes content, InputFormat format, bool slowly) {
  io::ByteStream stream = input_stream(content, slowly);
  io::FileDiagnostics diagnostics;
  Reading reading;
  reading.run([&] {
    for (io::SequenceReader reader(stream, format, false, diagnostics); reader.next(reading);) {
    }
  });
  return reading;
}

void check_sequences(io::Bytes content, InputFormat format) {
  const bool fastq = format == InputFormat::kFastq;
  const Reading reading = read_sequences(content, format, false);
  insist(reading.same_as(read_sequences(content, format, true)));

  std::string rewritten;
  std::vector<Reading::Document> expected;
  for (const auto& [name, text] : reading.documents) {
    insist(name.find_first_of(" \t\r\n") == std::string::npos);
    insist(text.find_first_of(" \t\r\n>abcdefghijklmnopqrstuvwxyz") == std::string::npos);
    // The N keeps a sequence from starting like a comment or a byte-order mark.
    rewritten.append(fastq ? "@" : ">").append(name).append(name.empty() ? "" : " description");
    rewritten.append("\r\nN").append(text).append("\n");
    if (fastq) rewritten.append("+\n").append(text.size() + 1, '@').append("\n");
    expected.push_back({name, 'N' + text});
  }
  insist(read_sequences(io::as_bytes(rewritten), format, false).documents == expected);
}

}  // namespace
}  // namespace psidex::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  psidex::fuzz::check_sequences({data, size}, psidex::InputFormat::kFasta);
  psidex::fuzz::check_sequences({data, size}, psidex::InputFormat::kFastq);
  return 0;
}
