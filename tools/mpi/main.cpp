#include <chrono>
#include <thread>

#include "psidex/error.hpp"
#include "tools/commands.hpp"
#include "tools/mpi/commands.hpp"

namespace psidex::cluster {
namespace {

constexpr std::string_view kClusterHelp =
    R"(Usage: mpirun [MPI OPTIONS] psidex-mpi COMMAND ARGUMENT...

Runs a command of psidex on many ranks that share a file system.

  build   has each rank read and index a share of the inputs
  count   has each rank search its own shards
  locate  does the same

They take psidex's arguments: see 'psidex COMMAND --help'. --memory and --threads are for each rank.
They also take:

  build --stats      Print the bytes of input that each rank read to standard error
  count --by-range   Give each rank a range of every shard's rows, and pass the searches between
                     them, so that their caches add up. For fixed strings

Examples:
  mpirun -n 16 psidex-mpi build logs.idx logs/ --shard-size 4G --memory 8G --tmp /var/tmp
  srun -n 16 psidex-mpi count logs.idx -f patterns.txt
)";

int run_on_rank(World& world, const std::vector<std::string>& words, cli::Output& out) {
  const std::string name = words.empty() ? "" : words.front();
  if (name == "build" || name == "count" || name == "locate") {
    const cli::Scope more = name == "build"   ? cli::kMpiBuild
                            : name == "count" ? cli::kMpiCount
                                              : cli::Scope{};
    const cli::Request request =
        cli::parse_command_line(*cli::find_command(name), std::span(words).subspan(1), more);
    if (!request.has("help")) {
      world.check_thread_level();
      if (world.is_root()) request.say_warnings();
      return (name == "build" ? run_build : run_search)(world, request, out);
    }
  } else if (name == "--version") {
    return world.is_root() ? cli::run_program(words, {}) : cli::kDone;
  } else if (name != "--help" && name != "-h") {
    throw UsageError("psidex-mpi runs build, count or locate; see 'psidex-mpi --help'");
  }
  if (world.is_root()) out.write(kClusterHelp);
  return cli::kDone;
}

}  // namespace
}  // namespace psidex::cluster

int main(int argc, char** argv) {
  using namespace psidex;
  cluster::World world;
  bool finished = false;
  const int code = cli::run_guarded([&](cli::Output& out) {
    try {
      const int result = cluster::run_on_rank(world, {argv + 1, argv + argc}, out);
      finished = true;
      return result;
    } catch (const Error&) {
      // Most errors occur on every rank. The other ranks wait, so that rank 0 reports the error
      // once and aborts them.
      if (!world.is_root()) std::this_thread::sleep_for(std::chrono::seconds(2));
      throw;
    }
  });
  if (!finished) world.abort(code);
  world.finish();
  return code;
}
