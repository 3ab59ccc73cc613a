#pragma once

#include "psidex/update.hpp"
#include "tools/indexing/build_request.hpp"
#include "tools/output/output.hpp"

namespace psidex::cli {

/// Each writes one JSON object.
void write_json(const BuildReport& report, Output& out);
void write_json(const UpdateReport& report, Output& out);
void write_json(const BuildEstimate& estimate, Output& out);

/// Says what was indexed and what was left out: on standard error, or as JSON on `out`.
void print_summary(const BuildRequest& request, const BuildReport& report, Output& out);

/// The same for update, or for remove.
void print_summary(const BuildRequest& request, const UpdateReport& report, bool is_removal,
                   Output& out);

/// The answer to --dry-run.
void print_estimate(const BuildRequest& request, const BuildEstimate& estimate, Output& out);

}  // namespace psidex::cli
