#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

namespace psidex::cluster {

using Payload = std::vector<std::uint8_t>;

/// Messages of one kind between two ranks arrive in order.
enum class Channel : std::uint8_t { kExchange, kCall, kAnswer, kParcel, kMatches };

/// The ranks of this job. A rank that waits sleeps, where MPI would spin on a core that another
/// rank could use. Thread-safe. A failure of MPI itself ends the job.
class World {
 public:
  World();
  World(const World&) = delete;
  World& operator=(const World&) = delete;
  ~World();

  /// Throws an Error unless the MPI library lets several threads call it in turn.
  void check_thread_level() const;

  [[nodiscard]] unsigned rank() const { return rank_; }
  [[nodiscard]] unsigned size() const { return size_; }
  [[nodiscard]] bool leads() const { return rank_ == 0; }
  /// The ranks on this machine, this one included.
  [[nodiscard]] unsigned neighbours() const { return neighbours_; }

  /// Returns at once, unless many earlier messages have not been received yet.
  void send(unsigned to, Channel channel, Payload message);
  /// Waits until all have been. MPI moves a long message only while its sender calls in.
  void flush() { limit_sends(0); }
  [[nodiscard]] std::optional<Payload> try_receive(unsigned from, Channel channel);
  [[nodiscard]] Payload receive(unsigned from, Channel channel);

  /// Every rank calls these. The leader's message to all; all messages to the leader, and nothing
  /// to the others; all messages to all.
  Payload broadcast(Payload message);
  std::vector<Payload> gather(Payload message);
  std::vector<Payload> exchange(Payload message);

  /// The messages that this rank has sent.
  [[nodiscard]] std::uint64_t sent() const { return sent_; }

  /// Waits for all ranks, and leaves MPI.
  void finish();
  /// Ends every rank.
  [[noreturn]] void abort(int exit_code);

 private:
  struct State;

  /// Waits until at most this many messages are on their way.
  void limit_sends(std::size_t most);

  std::unique_ptr<State> state_;
  std::atomic<std::uint64_t> sent_ = 0;
  int thread_level_ = 0;
  unsigned rank_ = 0;
  unsigned size_ = 1;
  unsigned neighbours_ = 1;
};

}  // namespace psidex::cluster
