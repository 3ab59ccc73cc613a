#include "tools/mpi/supersteps.hpp"

#include <algorithm>

#include "core/search/range_count.hpp"
#include "io/message.hpp"

namespace psidex::cluster {

std::vector<std::uint64_t> count_by_range(World& world, const core::Collection& collection,
                                          const Query& query, RangeTraffic& traffic) {
  using Traveller = core::RangeCount::Traveller;
  core::RangeCount count(collection, query, world.rank(), world.size());
  for (core::RangeCount::Departures departures = count.start();;) {
    ++traffic.supersteps;
    // Each message tells whether its sender has a search for anybody, so all stop together.
    const bool sends = std::ranges::any_of(departures, [](const auto& to) { return !to.empty(); });
    bool goes_on = sends;
    std::vector<Traveller> arrivals;
    for (unsigned distance = 1; distance < world.size(); ++distance) {
      const unsigned to = (world.rank() + distance) % world.size();
      io::Message out;
      out.push(sends);
      for (const Traveller& traveller : departures[to]) out.push(traveller);
      traffic.passed += departures[to].size();
      world.send(to, Channel::kParcel, out.bytes());

      const unsigned from = (world.rank() + world.size() - distance) % world.size();
      io::Message in(world.receive(from, Channel::kParcel));
      goes_on |= in.pop<bool>();
      while (!in.empty()) arrivals.push_back(in.pop<Traveller>());
    }
    world.flush();
    if (!goes_on) return count.terms();
    departures = count.resume(std::move(arrivals));
  }
}

}  // namespace psidex::cluster
