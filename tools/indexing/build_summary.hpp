#pragma once

#include "tools/output/json.hpp"
#include "tools/request/request.hpp"

namespace psidex::cli {

/// Each adds its keys to an open object.
void write_report(JsonWriter& json, const BuildReport& report);
void write_report(JsonWriter& json, const UpdateReport& report);
void write_report(JsonWriter& json, const BuildEstimate& estimate);

/// Says what was indexed and what was left out: on standard error, or as JSON on `out`.
void print_summary(const Request& request, const BuildReport& report, Output& out);

/// The same for update, or for remove.
void print_summary(const Request& request, const UpdateReport& report, Output& out);

/// Prints the notes that were not printed as warnings already.
void say_notes(const InputSummary& input);

/// The answer to --dry-run.
void print_estimate(const Request& request, const BuildEstimate& estimate, Output& out);

}  // namespace psidex::cli
