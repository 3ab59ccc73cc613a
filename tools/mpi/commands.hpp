#pragma once

#include "tools/mpi/world.hpp"
#include "tools/output/output.hpp"
#include "tools/request/request.hpp"

// Every rank runs the same command. Only the root rank prints, and only its exit code tells whether
// anything was found.

namespace psidex::cluster {

int run_build(World& world, const cli::Request& request, cli::Output& out);
/// count and locate.
int run_search(World& world, const cli::Request& request, cli::Output& out);

}  // namespace psidex::cluster
