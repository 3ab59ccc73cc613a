#pragma once

#include <mpi.h>

#include <atomic>
#include <cstdint>
#include <list>
#include <mutex>
#include <optional>
#include <vector>

#include "io/message.hpp"

namespace psidex::cluster {

template <class T>
[[nodiscard]] io::Message message_of(const T& value) {
  io::Message message;
  message.push(value);
  return message;
}

/// MPI's tags. The messages of one channel between two ranks arrive in order.
enum class Channel : std::uint8_t { kExchange, kCall, kAnswer, kPeer, kMatches };

/// This rank's access to MPI_COMM_WORLD. A waiting rank sleeps, whereas MPI's blocking calls would
/// spin on a core that another rank could use. Thread-safe. A failure of MPI itself ends the job.
class World {
 public:
  World();

  /// Throws an Error unless the MPI library lets several threads call it in turn.
  void check_thread_level() const;

  [[nodiscard]] unsigned rank() const { return rank_; }
  [[nodiscard]] unsigned size() const { return size_; }
  [[nodiscard]] bool is_root() const { return rank_ == 0; }
  /// The number of ranks on this machine, including this rank.
  [[nodiscard]] unsigned neighbours() const { return neighbours_; }

  /// Returns at once, unless many earlier messages have not been received yet.
  void send(unsigned to, Channel channel, io::Message message);
  /// Waits until all sent messages have been received. MPI transfers a long message only while the
  /// sender is in an MPI call.
  void flush() { limit_sends(0); }
  [[nodiscard]] std::optional<io::Message> try_receive(unsigned from, Channel channel);
  [[nodiscard]] io::Message receive(unsigned from, Channel channel);

  // Every rank must call these collective operations.

  /// Returns rank 0's message on every rank.
  io::Message broadcast(io::Message message);
  /// Returns all ranks' messages on rank 0, and nothing on the other ranks.
  std::vector<io::Message> gather(io::Message message);
  /// Returns all ranks' messages on every rank.
  std::vector<io::Message> exchange(io::Message message);

  /// The number of messages that this rank has sent.
  [[nodiscard]] std::uint64_t sent() const { return sent_; }

  /// Waits for all ranks, and finalises MPI.
  void finish();
  /// Ends every rank.
  [[noreturn]] void abort(int exit_code);

 private:
  struct Send {
    io::Message message;
    MPI_Request request;
  };

  /// Waits until at most `most` sent messages have not been received.
  void limit_sends(std::size_t most);

  std::mutex mutex_;
  std::list<Send> sends_;
  std::atomic<std::uint64_t> sent_ = 0;
  int thread_level_ = 0;
  unsigned rank_ = 0;
  unsigned size_ = 1;
  unsigned neighbours_ = 1;
};

}  // namespace psidex::cluster
