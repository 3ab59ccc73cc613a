#include "core/execute/query_context.hpp"

#include "core/match/regex/size.hpp"
#include "io/machine.hpp"

namespace psidex::core {

QueryContext::QueryContext(const std::shared_ptr<const Collection>& on, const Query& asked,
                           const QueryOptions& how, LineUse use)
    : collection(on),
      query(asked),
      options(how),
      filter(*collection, asked),
      boundaries(query, use != LineUse::kNone),
      lines(use) {
  query.ignore_case = query.ignore_case || options.ignore_case;
  if (query.bytes && (query.regex || query.normalize)) {
    throw UsageError("patterns of bytes can be neither regular expressions nor normalized");
  }
  if (is_approximate(query) && (query.regex || query.normalize)) {
    throw UsageError(
        "mismatches, edits, both strands and degenerate bases go with neither regular expressions "
        "nor normal forms");
  }
  if (query.edits > 0 && query.mismatches > 0)
    throw UsageError("give mismatches or edits, not both");
  if (query.loose && (query.regex || is_approximate(query) || query.smart_case ||
                      query.whole_lines || query.whole_words)) {
    throw UsageError("--loose goes with no other way of matching");
  }
  if (query.regex) check_expression_sizes(query, options.stop);
  if (always_verifies() || boundaries.is_needed()) collection->require_text();
  if (query.where.empty()) return;
  // A misspelt field is an error even if the patterns do not occur.
  QueryReader reader(collection->store(), options.reads, options.stop);
  filter.check_fields(reader);
}

unsigned threads_for(const QueryOptions& options, unsigned most) {
  if (options.threads != 0) return options.threads;
  static const unsigned cores = io::available_cores();
  return std::min(cores, most);
}

}  // namespace psidex::core
