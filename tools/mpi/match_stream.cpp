#include "tools/mpi/match_stream.hpp"

#include <cstring>
#include <utility>

#include "core/base/bits.hpp"

// A message is a series of runs, each a header and its matches. An empty one ends the batch.

namespace psidex::cluster {
namespace {

constexpr std::size_t kMatchMessageBytes = std::size_t{256} << 10;

struct RunHeader {
  std::uint64_t pattern;
  std::uint64_t matches;
};

}  // namespace

void MatchSender::add(std::size_t pattern, std::span<const Hit> matches) {
  const std::size_t start = message_.size();
  message_.resize(start + sizeof(RunHeader) + matches.size_bytes());
  core::store(&message_[start], RunHeader{pattern, matches.size()});
  std::memcpy(&message_[start + sizeof(RunHeader)], matches.data(), matches.size_bytes());
  if (message_.size() >= kMatchMessageBytes) {
    world_.send(0, Channel::kMatches, std::exchange(message_, {}));
  }
}

void MatchSender::finish() {
  if (!message_.empty()) world_.send(0, Channel::kMatches, std::exchange(message_, {}));
  world_.send(0, Channel::kMatches, {});
}

void MatchReceiver::drain(std::size_t last, const HitSink& sink) {
  while (!ended_) {
    if (offset_ == message_.size()) {
      message_ = world_.receive(from_, Channel::kMatches);
      offset_ = 0;
      ended_ = message_.empty();
      continue;
    }
    const auto header = core::load<RunHeader>(&message_[offset_]);
    if (header.pattern > last) return;
    matches_.resize(header.matches);
    std::memcpy(matches_.data(), &message_[offset_ + sizeof(header)], header.matches * sizeof(Hit));
    offset_ += sizeof(header) + header.matches * sizeof(Hit);
    sink(header.pattern, matches_);
  }
}

}  // namespace psidex::cluster
