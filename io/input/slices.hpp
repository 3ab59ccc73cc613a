#pragma once

#include <functional>

#include "io/input/document_reader.hpp"
#include "io/input/found_input.hpp"
#include "io/input/splits.hpp"

// Several processes read one file of records, each a slice. A slice needs to know where its first
// record starts, and on which line, which only the slice before can tell for sure. So that they do
// not read in turn, each guesses its start and parses from there into nothing, keeping the bytes in
// scratch space. The places then pass down the file at once, and each parses its copy in earnest.
// One that guessed wrong reads its slice again.

namespace psidex::io {

/// Links a slice with its neighbours.
struct Relay {
  /// Waits for what the slice before passes on.
  std::function<RecordPlace()> receive;
  std::function<void(const RecordPlace&)> pass_on;
};

/// The format in which a file can be sliced, by the `stream` of its stored bytes; or kAuto.
[[nodiscard]] InputFormat sliceable_format(ByteStream& stream, const InputOptions& options);

/// Gives the sink the records of a slice. Throws a BadInput as a reading of the whole file would.
void read_slice(const FoundInput& input, const InputSplit& slice, const Relay& relay,
                const InputOptions& options, Scratch& scratch, DocumentReader& reader,
                DocumentSink& sink, Findings& findings);

}  // namespace psidex::io
