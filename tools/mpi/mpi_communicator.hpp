#pragma once

#include <thread>

#include "external/cluster/dispatcher.hpp"
#include "tools/mpi/world.hpp"

namespace psidex::cluster {

/// A build's communicator over MPI. The root dispatches from a thread of its own, while it reads
/// and builds like the other ranks.
class MpiCommunicator final : public external::Communicator, private external::Dispatcher {
 public:
  explicit MpiCommunicator(World& world);

  unsigned size() const override { return world_.size(); }
  unsigned rank() const override { return world_.rank(); }
  std::vector<io::Message> exchange(const io::Message& own) override;
  Dispatcher* dispatcher() override { return this; }

 private:
  Task next_task(std::uint64_t splits) override;
  std::optional<unsigned> find_helper(std::uint64_t split) override;
  void fail(std::uint64_t split) override;
  void set_start(std::uint64_t split, const io::RecordPlace& place) override;
  io::RecordPlace start_of(std::uint64_t split) override;
  void send(unsigned to, const io::Message& message) override;
  io::Message receive(unsigned from) override;

  World& world_;
  std::jthread server_;
};

}  // namespace psidex::cluster
