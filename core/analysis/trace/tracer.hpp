#pragma once

#include <unordered_map>

#include "core/analysis/trace/seeds.hpp"

// The part of a trace that runs in the text. The seeds' candidates are extended there, and so give
// every match of every window. docs/tracing.md explains this on an example.

namespace psidex::core {

/// The first word after each seam of a grown document, by its key.
using SeamWords = std::unordered_multimap<std::string, Match>;

/// Reads those of the selected documents.
[[nodiscard]] SeamWords read_seam_words(const QueryContext& context);

/// Finds the matches of one or more slices whose groups are chosen, and releases each slice's
/// `found`. After a query's last slice, fills in its trace.
void trace_slices(const QueryContext& context, const SeamWords& seams, TraceWorker& worker,
                  std::span<QuerySlice> slices);

}  // namespace psidex::core
