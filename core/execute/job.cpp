#include "core/execute/job.hpp"

#include "core/match/regex/size.hpp"

namespace psidex::core {

Job::Job(std::shared_ptr<const Collection> on, const Query& asked, const QueryOptions& how)
    : collection(std::move(on)), query(asked), options(how), filter(*collection, asked.globs) {
  query.ignore_case = query.ignore_case || options.ignore_case;
  if (query.bytes && (query.regex || query.normalize)) {
    throw UsageError("patterns of bytes can be neither regular expressions nor normalized");
  }
  if (has_sequences() && (query.regex || query.normalize)) {
    throw UsageError(
        "mismatches, both strands and degenerate bases go with neither regular expressions nor "
        "normal forms");
  }
  if (query.regex) check_expression_sizes(query);
  if (query.regex || has_conditions()) collection->require_text();
}

}  // namespace psidex::core
