#include <algorithm>
#include <atomic>
#include <thread>

#include "core/bits.hpp"
#include "external/indexing/operations.hpp"
#include "io/machine.hpp"
#include "tools/commands.hpp"
#include "tools/indexing/build_request.hpp"
#include "tools/indexing/build_summary.hpp"
#include "tools/indexing/progress_line.hpp"
#include "tools/mpi/commands.hpp"

namespace psidex::cluster {
namespace {

/// The leader hands out shard numbers from a thread of its own, while it builds shards too.
class RankTeam final : public external::Team {
 public:
  explicit RankTeam(World& world) : world_(world) {
    if (world.leads() && world.size() > 1) {
      server_ = std::jthread([this](const std::stop_token& stop) { serve(stop); });
    }
  }

  unsigned size() const override { return world_.size(); }
  bool leads() const override { return world_.leads(); }

  std::uint64_t take_shard() override {
    if (leads()) return next_++;
    world_.send(0, Channel::kTicket, {});
    return core::load<std::uint64_t>(world_.receive(0, Channel::kTicket).data());
  }

  std::vector<Message> exchange(const Message& own) override { return world_.exchange(own); }

 private:
  void serve(const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      for (unsigned rank = 1; rank < world_.size(); ++rank) {
        if (!world_.try_receive(rank, Channel::kTicket)) continue;
        Message ticket(sizeof(std::uint64_t));
        core::store<std::uint64_t>(ticket.data(), next_++);
        world_.send(rank, Channel::kTicket, std::move(ticket));
      }
      std::this_thread::sleep_for(std::chrono::milliseconds(5));
    }
  }

  World& world_;
  std::atomic<std::uint64_t> next_ = 0;
  std::jthread server_;
};

/// Shares a machine's memory among its ranks, and leaves MPI its part of the memory cap.
void share_machine(const World& world, BuildOptions& options) {
  if (options.memory == 0) {
    options.memory = std::max(io::available_memory() / 2 / world.neighbours(), kMinBuildMemory);
  }
  if (options.memory > kMinBuildMemory) {
    options.memory -= std::min(io::peak_resident_memory(), options.memory - kMinBuildMemory);
  }
}

}  // namespace

int run_build(World& world, const cli::Arguments& arguments, cli::Output& out) {
  cli::BuildRequest request = cli::build_request(arguments);
  if (world.size() > 1 &&
      (std::ranges::count(request.inputs, "-") > 0 || request.options.input.files_from == "-")) {
    throw UsageError("every rank reads the inputs, so they cannot come from standard input");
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
    RankTeam team(world);
    report = external::build_on({io::system_files(), team, 0, world.neighbours()}, request.index,
                                request.inputs, options);
  }
  if (world.leads()) cli::print_summary(request, report, out);
  return cli::kDone;
}

}  // namespace psidex::cluster
