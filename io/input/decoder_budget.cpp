#include "io/input/decoder_budget.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace psidex::io {
namespace {

constexpr std::uint64_t kMebibyte = std::uint64_t{1} << 20;
/// The memory for a reader's streams, parsers and list of files.
constexpr std::uint64_t kReaderOverheadBytes = 2 * kMebibyte;
/// bzip2 needs this much at its highest level.
constexpr std::uint64_t kMinWindowBytes = 4 * kMebibyte;

std::uint64_t mebibytes_up(std::uint64_t bytes) { return (bytes - 1) / kMebibyte + 1; }

}  // namespace

DecoderBudget::DecoderBudget(std::uint64_t memory, Origin origin)
    : memory_(origin == Origin::kFixed ? memory
                                       : std::max(memory, kReaderOverheadBytes + kMinWindowBytes) -
                                             kReaderOverheadBytes),
      origin_(origin) {}

void DecoderBudget::Claim::hold(std::uint64_t bytes) {
  budget_.held_ += bytes - std::exchange(held_, bytes);
  if (budget_.watch) budget_.watch(budget_.held_);
}

void DecoderBudget::Claim::refuse(std::string_view what, std::uint64_t bytes,
                                  std::string_view remedy) const {
  if (budget_.origin_ == Origin::kFixed) {
    throw UsageError(fmt::format("{} does not fit the limit of {} MiB; {}", what,
                                 mebibytes_up(budget_.memory_), remedy));
  }
  const std::uint64_t lack = bytes - room();
  const std::uint64_t missing = mebibytes_up(lack);
  // A sharded build gives the inputs a quarter of what the program's 10 MiB leave.
  const std::uint64_t sharded =
      4 * mebibytes_up(kReaderOverheadBytes + budget_.memory_ + lack) + 10;
  throw UsageError(
      fmt::format("{} does not fit the memory cap; raise --memory by {}, or {}", what,
                  budget_.origin_ == Origin::kExport
                      ? fmt::format("{}M or more", 2 * missing)
                      : fmt::format("{}M or more ({}M with --shard-size)", missing, sharded),
                  remedy));
}

DecoderBudget::Layer::Layer(DecoderBudget& budget, const ByteStream& stream) : Claim(budget) {
  if (budget.layers_ == kMaxLayers) {
    stream.fail(fmt::format("archives and compression nest deeper than the limit of {} layers",
                            kMaxLayers));
  }
  ++budget.layers_;
}

void DecoderBudget::Layer::fill(std::uint64_t window, std::uint64_t filled, std::string_view name,
                                std::string_view format) {
  if (std::min(window, filled) <= room()) return hold(std::min(window, filled));
  refuse(fmt::format("{}: its {} window of {} MiB", name, format, mebibytes_up(window)), window,
         "decompress the file first");
}

}  // namespace psidex::io
