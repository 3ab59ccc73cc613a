#pragma once

#include <sys/types.h>

#include <string>
#include <string_view>
#include <vector>

#include "io/descriptor.hpp"

namespace psidex::io {

/// A child process that is connected by a socket. It is killed unless wait() was called.
class ChildProcess {
 public:
  /// The command is looked up in PATH. The child has the socket as its standard stream `stream`,
  /// and /dev/null as the other two, unless it `shows_errors` on this process's standard error. If
  /// it cannot be started, the socket is at its end.
  ChildProcess(std::vector<std::string> command, std::vector<std::string> environment, int stream,
               bool shows_errors = false);
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess();

  [[nodiscard]] int socket() const { return socket_.get(); }
  /// Does nothing if the child has ended, which the next read of the socket shows.
  void send(std::string_view bytes) const { send_all(socket(), bytes); }
  /// Whether wait() would return at once.
  [[nodiscard]] bool has_ended() const;
  /// The exit code, or −1 if there is none.
  int wait();

 private:
  pid_t id_ = 0;
  Descriptor socket_;
};

}  // namespace psidex::io
