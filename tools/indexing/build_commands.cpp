#include <functional>

#include "tools/commands.hpp"
#include "tools/indexing/build_request.hpp"
#include "tools/indexing/build_summary.hpp"
#include "tools/indexing/interruption.hpp"
#include "tools/indexing/progress_line.hpp"

namespace psidex::cli {
namespace {

using Job = std::function<BuildReport(const BuildOptions&)>;

/// Runs a job with progress, warnings and Ctrl-C connected.
BuildReport run_attended(const BuildRequest& request, const Job& job) {
  ProgressLine line(!request.quiet);
  const Interruption interruption;
  BuildOptions options = request.options;
  options.on_progress = [&](const Progress& progress) { line.show(progress); };
  options.on_warning = [&](std::string_view message) { line.warn(message); };
  options.cancel = interruption.flag();
  try {
    return job(options);
  } catch (const Cancelled&) {
    throw Cancelled(std::string(kInterruptedMessage));
  }
}

int run_and_summarise(const BuildRequest& request, Output& out, const Job& job) {
  print_summary(request, run_attended(request, job), out);
  return kDone;
}

}  // namespace

int run_build(const Arguments& arguments, Output& out) {
  const BuildRequest request = build_request(arguments);
  if (request.dry_run) {
    print_estimate(request, estimate(request.index, request.inputs, request.options), out);
    return kDone;
  }
  return run_and_summarise(request, out, [&](const BuildOptions& options) {
    return build(request.index, request.inputs, options);
  });
}

int run_add(const Arguments& arguments, Output& out) {
  const BuildRequest request = build_request(arguments);
  return run_and_summarise(request, out, [&](const BuildOptions& options) {
    return add(request.index, request.inputs, options);
  });
}

int run_merge(const Arguments& arguments, Output& out) {
  const BuildRequest request = build_request(arguments);
  return run_and_summarise(
      request, out, [&](const BuildOptions& options) { return merge(request.index, options); });
}

}  // namespace psidex::cli
