#include "tools/mpi/supersteps.hpp"

#include <algorithm>

#include "core/search/range_count.hpp"
#include "io/message.hpp"

namespace psidex::cluster {

std::vector<std::uint64_t> count_by_range(World& world, const core::Collection& collection,
                                          const Query& query, RangeTraffic& traffic) {
  using Branch = core::RangeCount::Branch;
  core::RangeCount count(collection, query, world.rank(), world.size());
  for (core::RangeCount::Outbox outbox = count.start();;) {
    ++traffic.supersteps;
    // Each message tells whether its sender has a search for anybody, so all stop together.
    const bool sends = std::ranges::any_of(outbox, [](const auto& to) { return !to.empty(); });
    bool goes_on = sends;
    std::vector<Branch> received;
    for (unsigned distance = 1; distance < world.size(); ++distance) {
      const unsigned to = (world.rank() + distance) % world.size();
      io::Message out;
      out.push(sends);
      for (const Branch& branch : outbox[to]) out.push(branch);
      traffic.passed += outbox[to].size();
      world.send(to, Channel::kPeer, out.bytes());

      const unsigned from = (world.rank() + world.size() - distance) % world.size();
      io::Message in(world.receive(from, Channel::kPeer));
      goes_on |= in.pop<bool>();
      while (!in.empty()) received.push_back(in.pop<Branch>());
    }
    world.flush();
    if (!goes_on) return count.terms();
    outbox = count.resume(received);
  }
}

}  // namespace psidex::cluster
