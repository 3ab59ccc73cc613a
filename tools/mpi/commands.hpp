#pragma once

#include "tools/arguments/arguments.hpp"
#include "tools/mpi/world.hpp"
#include "tools/output/output.hpp"

// Every rank runs the same command. Only the leader prints, and only its exit code tells whether
// anything was found.

namespace psidex::cluster {

int run_build(World& world, const cli::Arguments& arguments, cli::Output& out);
/// count and locate.
int run_search(World& world, const cli::Arguments& arguments, cli::Output& out);

}  // namespace psidex::cluster
