#pragma once

#include "io/input/document_reader.hpp"
#include "io/input/found_input.hpp"
#include "io/input/splits.hpp"

// Several ranks can read one file of records, each a byte range called a slice. Only the previous
// slice knows the offset and line of a slice's first record. So each rank guesses that offset and
// parses speculatively, discarding the documents and spooling the bytes. The true positions then
// pass quickly from rank to rank, and each parses its spooled copy. A wrong guess costs a reread.

namespace psidex::io {

/// The format in which the file can be sliced, or kAuto if it cannot. `stream` has its raw bytes.
[[nodiscard]] InputFormat sliceable_format(ByteStream& stream, const InputOptions& options);

/// Passes a slice's records to the sink. Throws the BadInput that reading the whole file would.
void read_slice(const FoundInput& input, const InputSplit& slice, const Relay& relay,
                const InputOptions& options, Scratch& scratch, DocumentReader& reader,
                DocumentSink& sink, FileDiagnostics& diagnostics);

}  // namespace psidex::io
