#include "tools/mpi/world.hpp"

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <thread>

#include "psidex/error.hpp"

namespace psidex::cluster {
namespace {

constexpr std::size_t kMaxSendsUnderWay = 64;

/// Polls `ready` with exponential backoff until it returns true.
template <class Ready>
void sleep_until(const Ready& ready) {
  using std::chrono::microseconds;
  for (microseconds nap(10); !ready(); nap = std::min(nap + nap / 4, microseconds(2000))) {
    std::this_thread::sleep_for(nap);
  }
}

unsigned size_of(MPI_Comm group) {
  int size = 0;
  MPI_Comm_size(group, &size);
  return static_cast<unsigned>(size);
}

}  // namespace

World::World() {
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &thread_level_);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  rank_ = static_cast<unsigned>(rank);
  size_ = size_of(MPI_COMM_WORLD);
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  neighbours_ = size_of(machine);
  MPI_Comm_free(&machine);
}

void World::check_thread_level() const {
  if (thread_level_ >= MPI_THREAD_SERIALIZED) return;
  throw Error(
      "this MPI library does not grant MPI_THREAD_SERIALIZED, which psidex-mpi needs; use one that "
      "was built with support for threads");
}

void World::limit_sends(std::size_t most) {
  sleep_until([&] {
    const std::lock_guard lock(mutex_);
    sends_.remove_if([](Send& send) {
      int done = 0;
      MPI_Test(&send.request, &done, MPI_STATUS_IGNORE);
      return done != 0;
    });
    return sends_.size() <= most;
  });
}

void World::send(unsigned to, Channel channel, io::Message message) {
  {
    const std::lock_guard lock(mutex_);
    Send& send = sends_.emplace_back(Send{std::move(message), {}});
    const io::Bytes bytes = send.message.bytes();
    MPI_Issend(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, static_cast<int>(to),
               static_cast<int>(channel), MPI_COMM_WORLD, &send.request);
  }
  ++sent_;
  limit_sends(kMaxSendsUnderWay);
}

std::optional<io::Message> World::try_receive(unsigned from, Channel channel) {
  int arrived = 0;
  std::vector<std::uint8_t> bytes;
  MPI_Request request = MPI_REQUEST_NULL;
  {
    const std::lock_guard lock(mutex_);
    MPI_Message envelope = MPI_MESSAGE_NULL;
    MPI_Status status{};
    MPI_Improbe(static_cast<int>(from), static_cast<int>(channel), MPI_COMM_WORLD, &arrived,
                &envelope, &status);
    if (arrived == 0) return std::nullopt;
    int size = 0;
    MPI_Get_count(&status, MPI_BYTE, &size);
    bytes.resize(static_cast<std::size_t>(size));
    MPI_Imrecv(bytes.data(), size, MPI_BYTE, &envelope, &request);
  }
  sleep_until([&] {
    const std::lock_guard lock(mutex_);
    MPI_Test(&request, &arrived, MPI_STATUS_IGNORE);
    return arrived != 0;
  });
  return io::Message(std::move(bytes));
}

io::Message World::receive(unsigned from, Channel channel) {
  std::optional<io::Message> message;
  sleep_until([&] { return (message = try_receive(from, channel)).has_value(); });
  return std::move(*message);
}

io::Message World::broadcast(io::Message message) {
  if (!is_root()) return receive(0, Channel::kExchange);
  for (unsigned to = 1; to < size_; ++to) send(to, Channel::kExchange, message);
  flush();
  return message;
}

std::vector<io::Message> World::gather(io::Message message) {
  std::vector<io::Message> all;
  if (!is_root()) {
    send(0, Channel::kExchange, std::move(message));
    flush();
    return all;
  }
  all.push_back(std::move(message));
  for (unsigned from = 1; from < size_; ++from) all.push_back(receive(from, Channel::kExchange));
  return all;
}

std::vector<io::Message> World::exchange(io::Message message) {
  io::Message joined;
  for (const io::Message& one : gather(std::move(message))) joined.push_text(one.text());
  std::vector<io::Message> all;
  for (joined = broadcast(std::move(joined)); !joined.empty();) {
    all.emplace_back(joined.pop_text());
  }
  return all;
}

void World::finish() {
  exchange({});
  MPI_Finalize();
}

void World::abort(int exit_code) {
  mutex_.lock();
  MPI_Abort(MPI_COMM_WORLD, exit_code);
  std::_Exit(exit_code);
}

}  // namespace psidex::cluster
