#pragma once

#include "io/input/byte_stream.hpp"
#include "io/input/document_sink.hpp"
#include "psidex/input.hpp"

namespace psidex::io {

/// Reads a file of token ids, whose `options.format` is kU16 or kU32. The sink gets each id as four
/// bytes, the lowest first. Throws a BadInput if the file is malformed.
void read_token_file(ByteStream& stream, const InputOptions& options, DocumentSink& sink);

}  // namespace psidex::io
