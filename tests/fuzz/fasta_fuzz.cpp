// The records do not depend on how the bytes arrive, hold no blanks or lower case, and come back
// unchanged once they are written out as FASTA again.

#include "fuzz_input.hpp"
#include "io/input/fasta.hpp"

namespace psidex::fuzz {
namespace {

Reading read_as_fasta(io::Bytes content, bool slowly) {
  io::ByteStream stream = input_stream(content, slowly);
  io::Findings findings;
  Reading reading;
  reading.run([&] { io::read_fasta(stream, false, reading, findings); });
  return reading;
}

void check_fasta(io::Bytes content) {
  const Reading reading = read_as_fasta(content, false);
  insist(reading.same_as(read_as_fasta(content, true)));

  std::string rewritten;
  std::vector<Reading::Document> expected;
  for (const auto& [name, text] : reading.documents) {
    insist(name.find_first_of(" \t\r\n") == std::string::npos);
    insist(text.find_first_of(" \t\r\n>abcdefghijklmnopqrstuvwxyz") == std::string::npos);
    // The N keeps a sequence from starting like a comment or a byte-order mark.
    rewritten.append(">").append(name).append(name.empty() ? "" : " description");
    rewritten.append("\r\nN").append(text).append("\n");
    expected.push_back({name, 'N' + text});
  }
  insist(read_as_fasta(io::as_bytes(rewritten), false).documents == expected);
}

}  // namespace
}  // namespace psidex::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  psidex::fuzz::check_fasta({data, size});
  return 0;
}
