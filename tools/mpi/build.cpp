#include <algorithm>

#include "external/api/operations.hpp"
#include "io/input/file_source.hpp"
#include "io/machine.hpp"
#include "tools/commands.hpp"
#include "tools/indexing/build_request.hpp"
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
  io::Message own;
  own.push(io::input_bytes_read.load());
  std::vector<Payload> all = world.gather(own.bytes());
  if (!world.leads()) return;
  cli::Output error(cli::write_error);
  cli::JsonWriter json(error);
  json.open().open_array("input_bytes_read");
  for (Payload& bytes : all) json.number({}, io::Message(std::move(bytes)).pop<std::uint64_t>());
  json.close().close();
  error.flush();
}

}  // namespace

int run_build(World& world, const cli::Arguments& arguments, cli::Output& out) {
  cli::BuildRequest request = cli::build_request(arguments);
  if (world.size() > 1 &&
      (std::ranges::count(request.inputs, "-") > 0 || request.options.input.files_from == "-")) {
    throw UsageError("any rank may read an input, so none can come from standard input");
  }
  if (request.dry_run) {
    request.options.on_warning = [](std::string_view message) {
      cli::ProgressLine(false).warn(message);
    };
    if (world.leads()) {
      cli::print_estimate(request, estimate(request.index, request.inputs, request.options), out);
    }
    return cli::kDone;
  }
  BuildReport report;
  {
    cli::ProgressLine line(world.leads() && !request.quiet);
    BuildOptions options = request.options;
    share_machine(world, options);
    options.on_progress = [&](const Progress& progress) { line.show(progress); };
    options.on_warning = [&](std::string_view message) { line.warn(message); };
    MpiCommunicator team(world);
    report = external::build_on({io::system_files(), team, 0, world.neighbours()}, request.index,
                                request.inputs, options);
  }
  if (world.leads()) cli::print_summary(request, report, out);
  if (arguments.has("stats")) print_input_bytes(world);
  return cli::kDone;
}

}  // namespace psidex::cluster
