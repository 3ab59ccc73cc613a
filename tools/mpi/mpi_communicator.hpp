#pragma once

#include <thread>

#include "external/cluster/communicator.hpp"
#include "tools/mpi/world.hpp"

namespace psidex::cluster {

/// The ranks as a build's team. The leader dispatches from a thread of its own, while it reads and
/// builds like the others.
class MpiCommunicator final : public external::Communicator, private external::Dispatcher {
 public:
  explicit MpiCommunicator(World& world);

  unsigned size() const override { return world_.size(); }
  unsigned number() const override { return world_.rank(); }
  std::vector<io::Message> exchange(const io::Message& own) override;
  Dispatcher* dispatcher() override { return this; }

 private:
  Task next_task(std::uint64_t portions) override;
  std::optional<unsigned> find_helper(std::uint64_t portion) override;
  void fail(std::uint64_t portion) override;
  void set_start(std::uint64_t portion, const io::RecordPlace& place) override;
  io::RecordPlace start_of(std::uint64_t portion) override;
  void send(unsigned to, const io::Message& parcel) override;
  io::Message receive(unsigned from) override;

  World& world_;
  std::jthread server_;
};

}  // namespace psidex::cluster
