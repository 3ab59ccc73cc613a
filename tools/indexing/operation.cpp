#include "tools/indexing/operation.hpp"

namespace psidex::cli {
namespace {

CopyReport run_copy(const Request& request, const BuildOptions& options) {
  const auto with_resources = [&](auto own) {
    own.copy = {options.memory,      options.tmp,        options.threads,
                options.on_progress, options.on_warning, options.cancel};
    return own;
  };
  return request.is(kJoin)
             ? join(request.index, request.operands, with_resources(request.join))
             : publish(request.index, request.operands.at(0), with_resources(request.publish));
}

}  // namespace

void run_operation(const Request& request, const OperationHooks& hooks) {
  const std::filesystem::path index = request.index;
  UpdateOptions following = request.update;
  BuildOptions& options = following.build = request.build;
  options.cancel = hooks.cancel;
  options.on_warning = hooks.warning;
  if (request.is(kStatus)) return status(index, hooks.change, following);
  if (request.is(kExport)) {
    return hooks.report(
        export_to(index, request.operands.at(0), {request.query, request.min_length, options}));
  }
  if (request.watch) return watch(index, request.interval, hooks.report, following);
  if (request.dry_run) {
    return hooks.report(request.supplied_bytes ? estimate_from(index, hooks.documents, options)
                                               : estimate(index, request.operands, options));
  }
  options.on_progress = hooks.progress;
  if (request.is(kCopying)) return hooks.report(run_copy(request, options));
  if (request.is(kUpdate)) return hooks.report(update(index, following));
  if (request.is(kRemove)) return hooks.report(remove(index, request.removals, options));
  if (request.is(kMerge)) return hooks.report(merge(index, options));
  const bool adds = request.is(kAdd);
  hooks.report(
      request.supplied_bytes
          ? (adds ? add_from : build_from)(index, hooks.documents, options, *request.supplied_bytes)
          : (adds ? add : build)(index, request.operands, options));
}

}  // namespace psidex::cli
