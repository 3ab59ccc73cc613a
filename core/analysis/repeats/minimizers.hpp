#pragma once

#include <cstdint>
#include <functional>
#include <string_view>
#include <vector>

// A window is a string of the length that counts as a repeat. Its minimizer is the least hash among
// its k-mers, so equal windows have equal minimizers, and so do most neighbours. A run of such
// neighbours, elsewhere called a super-k-mer, is stored as one string:
//
//     windows of 5    the_q  he_qu  e_qui | _quic  quick
//     minimizer       e_     e_     e_    | ic     ic
//     runs            the_qui             | _quick

namespace psidex::core {

/// The polynomial hashes, modulo 2^64, of all strings of one length in a text.
class RollingHash {
 public:
  /// `base` is odd.
  RollingHash(std::uint64_t length, std::uint64_t base);

  /// Calls `visit` with the offset and hash of each string. The text has at least one. The high
  /// bits of a hash are the best.
  template <class Visit>
  void for_each(std::string_view text, const Visit& visit) const {
    const auto byte = [&](std::size_t at) -> std::uint64_t {
      return static_cast<std::uint8_t>(text[at]);
    };
    const std::uint64_t base = base_;
    const std::uint64_t square = base * base;
    const std::uint64_t cube = square * base;
    const std::uint64_t fourth = square * square;
    const std::uint64_t leaving = leaving_;
    const std::size_t length = length_;
    std::uint64_t hash = 0;
    std::size_t at = 0;
    // Four bytes at a time shorten the chain of multiplications.
    for (; at + 4 <= length; at += 4) {
      hash = hash * fourth + (byte(at) * fourth + byte(at + 1) * cube + byte(at + 2) * square +
                              byte(at + 3) * base);
    }
    for (; at < length; ++at) hash = (hash + byte(at)) * base;
    for (visit(0, hash); at < text.size(); ++at) {
      hash = hash * base + (byte(at) * base - byte(at - length) * leaving);
      visit(at - length + 1, hash);
    }
  }

 private:
  std::uint64_t length_;
  std::uint64_t base_;
  /// base^(length + 1).
  std::uint64_t leaving_ = 1;
};

/// How the windows of one length fall into runs.
struct RunShape {
  /// A run is stored with its position and its length.
  static constexpr std::uint64_t kHeaderBytes = 12;

  /// Each further `variant` has longer k-mers and another hash, so it divides windows that share
  /// a minimizer in the earlier ones.
  explicit RunShape(std::uint64_t window_length, unsigned variant = 0);

  /// The expected windows of a run.
  [[nodiscard]] double mean_windows() const { return static_cast<double>(length - k + 2) / 2; }
  /// The expected bytes of runs for each byte of text.
  [[nodiscard]] double expansion() const {
    return 1 + static_cast<double>(length - 1 + kHeaderBytes) / mean_windows();
  }
  [[nodiscard]] std::uint64_t max_bytes() const { return max_windows + length - 1; }

  std::uint64_t length;
  std::uint64_t k;
  std::uint64_t max_windows;
  std::uint64_t base;
};

/// Cuts texts into runs. Holds 4 bytes for each byte of the longest text.
class RunSplitter {
 public:
  /// Receives a run's offset in the text, the run, and its minimizer.
  using Sink =
      std::function<void(std::size_t offset, std::string_view run, std::uint32_t minimizer)>;

  explicit RunSplitter(const RunShape& shape) : shape_(shape), kmers_(shape.k, shape.base) {}

  /// The text has at least one window.
  void split(std::string_view text, const Sink& sink);

 private:
  RunShape shape_;
  RollingHash kmers_;
  std::vector<std::uint32_t> hashes_;
};

}  // namespace psidex::core
