#pragma once

#include "io/input/document_reader.hpp"
#include "io/input/input_options.hpp"
#include "io/input/selection.hpp"

// What a finished reading tells of options that came to nothing.

namespace psidex::io {

/// Warns of JSON fields that no record has. It is all that a reading of only some inputs can tell.
void note_missing_fields(const DocumentReader& reader, InputSummary& summary);

/// For a reading of all inputs, with the options that were `given` and those that the index has
/// `remembered`; `options` has both. Throws an InputError if the text's field is missing.
void note_ineffective_options(const InputOptions& options, const NamedOptions& given,
                              const NamedOptions& remembered, const DocumentReader& reader,
                              const Selection& selection, InputSummary& summary);

}  // namespace psidex::io
