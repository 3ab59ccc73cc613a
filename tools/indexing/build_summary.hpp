#pragma once

#include "tools/indexing/operation.hpp"
#include "tools/output/output.hpp"

namespace psidex::cli {

/// One JSON object, as a line.
[[nodiscard]] std::string report_json(const Report& report);

/// Says what was indexed and what was left out: on standard error, or as JSON on `out`. An estimate
/// always goes to `out`.
void print_summary(const Request& request, const Report& report, Output& out);

/// Prints the notes that were not printed as warnings already.
void say_notes(const InputSummary& input);

}  // namespace psidex::cli
