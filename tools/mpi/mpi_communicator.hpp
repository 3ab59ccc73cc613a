#pragma once

#include <memory>

#include "external/base/communicator.hpp"
#include "tools/mpi/world.hpp"

namespace psidex::cluster {

/// A build's communicator over MPI. The root dispatches from a thread of its own, while it reads
/// and builds like the other ranks.
[[nodiscard]] std::unique_ptr<external::Communicator> make_communicator(World& world);

}  // namespace psidex::cluster
