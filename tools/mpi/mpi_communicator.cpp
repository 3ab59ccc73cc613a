#include "tools/mpi/mpi_communicator.hpp"

#include <map>
#include <thread>

#include "external/cluster/dispatcher.hpp"

namespace psidex::cluster {
namespace {

using Task = external::Dispatcher::Task;

/// A call of the Dispatcher, as it is sent to the root.
struct Call {
  enum class Kind : std::uint8_t { kNextTask, kFindHelper, kFail, kSetStart, kStartOf };

  Kind kind;
  /// The split concerned, or with kNextTask the number of splits.
  std::uint64_t split;
  io::RecordPlace place = {};
};

/// Answers the Dispatcher's calls on the root.
class DispatchServer {
 public:
  explicit DispatchServer(World& world) : world_(world) {}

  void serve(const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      for (unsigned rank = 0; rank < world_.size(); ++rank) {
        while (std::optional<io::Message> call = world_.try_receive(rank, Channel::kCall)) {
          take(rank, call->pop<Call>());
        }
      }
      std::erase_if(waiting_,
                    [&](const auto& each) { return tell_start(each.first, each.second); });
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
  }

 private:
  void take(unsigned rank, const Call& call) {
    switch (call.kind) {
      case Call::Kind::kNextTask:
        return give_task(rank, call.split);
      case Call::Kind::kFindHelper:
        return give_helper(rank, call.split);
      case Call::Kind::kFail:
        failed_ = std::min(failed_, call.split);
        return;
      case Call::Kind::kSetStart:
        starts_[call.split] = call.place;
        return;
      case Call::Kind::kStartOf:
        waiting_[rank] = call.split;
    }
  }

  void give_task(unsigned rank, std::uint64_t splits) {
    if (next_ < std::min(splits, failed_)) return answer(rank, Task{Task::Kind::kRead, next_++});
    idle_.push_back(rank);
    if (idle_.size() < world_.size()) return;
    for (const unsigned each : idle_) answer(each, Task{Task::Kind::kNone, 0});
  }

  void give_helper(unsigned rank, std::uint64_t split) {
    if (split > failed_) return world_.send(rank, Channel::kAnswer, {});
    if (idle_.empty()) return answer(rank, rank);
    answer(idle_.back(), Task{Task::Kind::kBuild, rank});
    answer(rank, idle_.back());
    idle_.pop_back();
  }

  /// Tells a waiting rank where its split starts. Returns false if that is not known yet.
  bool tell_start(unsigned rank, std::uint64_t split) {
    if (split > failed_) {
      world_.send(rank, Channel::kAnswer, {});
      return true;
    }
    const auto start = starts_.extract(split);
    if (start) answer(rank, start.mapped());
    return !start.empty();
  }

  template <class T>
  void answer(unsigned rank, const T& value) {
    world_.send(rank, Channel::kAnswer, message_of(value));
  }

  World& world_;
  std::uint64_t next_ = 0;
  /// The first split that has failed.
  std::uint64_t failed_ = UINT64_MAX;
  std::vector<unsigned> idle_;
  std::map<std::uint64_t, io::RecordPlace> starts_;
  /// The ranks that wait for a start, and their splits.
  std::map<unsigned, std::uint64_t> waiting_;
};

class MpiCommunicator final : public external::Communicator, private external::Dispatcher {
 public:
  explicit MpiCommunicator(World& world) : world_(world) {
    if (!world.is_root() || world.size() == 1) return;
    server_ =
        std::jthread([&world](const std::stop_token& stop) { DispatchServer(world).serve(stop); });
  }

  unsigned size() const override { return world_.size(); }
  unsigned rank() const override { return world_.rank(); }
  std::vector<io::Message> exchange(const io::Message& own) override {
    return world_.exchange(own);
  }
  Dispatcher* dispatcher() override { return this; }

 private:
  void tell(const Call& call) { world_.send(0, Channel::kCall, message_of(call)); }
  /// Sends a call and waits for the answer. An empty answer throws Abandoned.
  template <class Answer>
  Answer ask(const Call& call) {
    tell(call);
    io::Message answer = world_.receive(0, Channel::kAnswer);
    if (answer.empty()) throw Abandoned{};
    return answer.pop<Answer>();
  }

  Task next_task(std::uint64_t splits) override {
    return ask<Task>({Call::Kind::kNextTask, splits});
  }
  std::optional<unsigned> find_helper(std::uint64_t split) override {
    const auto helper = ask<unsigned>({Call::Kind::kFindHelper, split});
    return helper == world_.rank() ? std::nullopt : std::optional(helper);
  }
  void fail(std::uint64_t split) override { tell({Call::Kind::kFail, split}); }
  void set_start(std::uint64_t split, const io::RecordPlace& place) override {
    tell({Call::Kind::kSetStart, split, place});
    world_.flush();
  }
  io::RecordPlace start_of(std::uint64_t split) override {
    return ask<io::RecordPlace>({Call::Kind::kStartOf, split});
  }
  void send(unsigned to, const io::Message& message) override {
    world_.send(to, Channel::kPeer, message);
    world_.flush();
  }
  io::Message receive(unsigned from) override { return world_.receive(from, Channel::kPeer); }

  World& world_;
  std::jthread server_;
};

}  // namespace

std::unique_ptr<external::Communicator> make_communicator(World& world) {
  return std::make_unique<MpiCommunicator>(world);
}

}  // namespace psidex::cluster
