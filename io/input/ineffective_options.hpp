#pragma once

#include "io/input/document_reader.hpp"
#include "io/input/input_options.hpp"
#include "io/input/selection.hpp"

// Reports options that had no effect on the inputs.

namespace psidex::io {

/// Warns of JSON fields that no record has. Unlike the next function, this suits a subset of
/// inputs.
void note_missing_fields(const DocumentReader& reader, InputSummary& summary);

/// Call after all inputs have been read. `options` combines the `given` options with those that the
/// index has `remembered`. Throws an InputError if no record has a text field.
void note_ineffective_options(const InputOptions& options, const NamedOptions& given,
                              const NamedOptions& remembered, const DocumentReader& reader,
                              const Selection& selection, InputSummary& summary);

}  // namespace psidex::io
