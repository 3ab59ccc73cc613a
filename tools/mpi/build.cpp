#include <algorithm>

#include "external/api/operations.hpp"
#include "io/input/file_source.hpp"
#include "io/machine.hpp"
#include "tools/commands.hpp"
#include "tools/indexing/build_summary.hpp"
#include "tools/indexing/progress_line.hpp"
#include "tools/mpi/commands.hpp"
#include "tools/mpi/mpi_communicator.hpp"
#include "tools/output/json.hpp"

namespace psidex::cluster {
namespace {

/// Shares a machine's memory among its ranks, and leaves MPI its part of the memory cap.
void share_machine(const World& world, BuildOptions& options) {
  if (options.memory == 0) {
    options.memory = std::max(io::available_memory() / 2 / world.neighbours(), kMinBuildMemory);
  }
  if (options.memory > kMinBuildMemory) {
    options.memory -= std::min(io::peak_resident_memory(), options.memory - kMinBuildMemory);
  }
}

void print_input_bytes(World& world) {
  std::vector<io::Message> all = world.gather(message_of(io::input_bytes_read.load()));
  if (!world.is_root()) return;
  cli::write_error(cli::json_object([&](cli::JsonWriter& json) {
    json.open_array("input_bytes_read");
    for (io::Message& bytes : all) json.number({}, bytes.pop<std::uint64_t>());
    json.close();
  }));
}

}  // namespace

int run_build(World& world, const cli::Request& request, cli::Output& out) {
  BuildOptions options = request.build;
  if (world.size() > 1 &&
      (std::ranges::count(request.operands, "-") > 0 || options.input.files_from == "-")) {
    throw UsageError("any rank may read an input, so none can come from standard input");
  }
  if (request.dry_run) {
    options.on_warning = [](std::string_view message) { cli::ProgressLine(false).warn(message); };
    if (world.is_root())
      cli::print_summary(request, estimate(request.index, request.operands, options), out);
    return cli::kDone;
  }
  BuildReport report;
  {
    cli::ProgressLine line(world.is_root() && !request.output.quiet);
    share_machine(world, options);
    options.on_progress = [&](const Progress& progress) { line.show(progress); };
    options.on_warning = [&](std::string_view message) { line.warn(message); };
    const auto ranks = make_communicator(world);
    report = external::build_on({io::system_files(), *ranks, 0, world.neighbours()}, request.index,
                                request.operands, options);
  }
  if (world.is_root()) cli::print_summary(request, report, out);
  if (request.output.stats) print_input_bytes(world);
  return cli::kDone;
}

}  // namespace psidex::cluster
