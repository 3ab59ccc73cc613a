#pragma once

#include "io/input/byte_stream.hpp"
#include "io/input/findings.hpp"
#include "io/input/inputs.hpp"

namespace psidex::io {

/// Makes a document of each record, named by its header's first word. Lines are joined, blanks
/// dropped, and ASCII letters folded to upper case unless `keep_case`. Holds one window of output,
/// however long a line is. Throws a BadInput that names the line. Never commits.
void read_fasta(ByteStream& stream, bool keep_case, DocumentSink& sink, Findings& findings);

}  // namespace psidex::io
