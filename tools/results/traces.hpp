#pragma once

#include "tools/results/query_run.hpp"

// What the fronts share of trace.

namespace psidex::cli {

/// Where all sources are asked for, nothing is sampled by default.
[[nodiscard]] TraceOptions trace_options(const QueryRun& run);

/// Adds a trace's figures, spans and sources to an open record.
void write_trace(QueryRun& run, RecordWriter& out, const Trace& trace);

}  // namespace psidex::cli
