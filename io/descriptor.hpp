#pragma once

#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

namespace psidex::io {

/// Owns a file descriptor. A negative one, as a failed system call returns, is none.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor() {
    if (number_ >= 0) ::close(number_);
  }

  explicit operator bool() const { return number_ >= 0; }
  [[nodiscard]] int get() const { return number_; }

 private:
  int number_;
};

/// Appends to `out` until the input ends or `out` has at least `enough` bytes. Returns false if a
/// read fails.
inline bool read_up_to(int descriptor, std::string& out, std::size_t enough = SIZE_MAX) {
  char block[16384];
  while (out.size() < enough) {
    const ssize_t got = ::read(descriptor, block, sizeof block);
    if (got <= 0) return got == 0;
    out.append(block, static_cast<std::size_t>(got));
  }
  return true;
}

/// Gives up silently if the socket fails or its other end is closed, and raises no SIGPIPE.
inline void send_all(int socket, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t sent = ::send(socket, bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EINTR) return;
    if (sent > 0) bytes.remove_prefix(static_cast<std::size_t>(sent));
  }
}

}  // namespace psidex::io
