#pragma once

#include <cstdint>
#include <functional>
#include <string_view>
#include <utility>

#include "io/input/byte_stream.hpp"

namespace psidex::io {

/// The most layers of compression and archives, together, around one file.
inline constexpr unsigned kMaxLayers = 8;

/// The limits that the decoders of one reader share: their memory, and how deep they nest. A
/// decoder may be a child process. For one thread.
class DecoderBudget {
 public:
  /// Where the memory comes from, which decides what a refusal advises.
  enum class Origin : std::uint8_t {
    kBuild,   ///< The memory cap, or a quarter of it while shards are built.
    kExport,  ///< Half of the memory cap.
    kFixed,
  };

  /// `memory` is for the reader's streams and parsers too, unless it is kFixed. Less than 6 MiB
  /// counts as 6 MiB then.
  explicit DecoderBudget(std::uint64_t memory, Origin origin = Origin::kBuild);
  DecoderBudget(const DecoderBudget&) = delete;
  DecoderBudget& operator=(const DecoderBudget&) = delete;

  [[nodiscard]] std::uint64_t memory() const { return memory_; }

  /// If set, is called with the bytes that the decoders hold, or are about to. It may wait.
  std::function<void(std::uint64_t)> watch;

  /// One decoder's memory, which is released on destruction.
  class Claim {
   public:
    explicit Claim(DecoderBudget& budget) : budget_(budget) {}
    Claim(const Claim&) = delete;
    Claim& operator=(const Claim&) = delete;
    ~Claim() { shrink_to(0); }

    /// What the other claims leave for this one.
    [[nodiscard]] std::uint64_t room() const { return budget_.memory_ - budget_.held_ + held_; }
    /// Makes this a claim of `bytes`, which room() must allow.
    void hold(std::uint64_t bytes);
    /// Gives up what the claim holds beyond `bytes`. Never waits.
    void shrink_to(std::uint64_t bytes) {
      if (bytes < held_) budget_.held_ -= std::exchange(held_, bytes) - bytes;
    }
    /// Throws a UsageError: "`what` does not fit the memory cap", with the cap that gives room for
    /// `bytes`, and with `remedy` as the other way out.
    [[noreturn]] void refuse(std::string_view what, std::uint64_t bytes,
                             std::string_view remedy) const;

   protected:
    DecoderBudget& budget_;

   private:
    std::uint64_t held_ = 0;
  };

  /// The claim of one layer of compression, or of an archive.
  class Layer : Claim {
   public:
    /// Throws a BadInput about `stream` if this is one layer too many.
    Layer(DecoderBudget& budget, const ByteStream& stream);
    ~Layer() { --budget_.layers_; }

    /// Records that `filled` bytes of the decoder's window are in use. Only those are resident, so
    /// a short file may declare any window. Throws a UsageError about `name` if over budget.
    void fill(std::uint64_t window, std::uint64_t filled, std::string_view name,
              std::string_view format);
  };

 private:
  std::uint64_t memory_;
  Origin origin_;
  std::uint64_t held_ = 0;
  unsigned layers_ = 0;
};

}  // namespace psidex::io
