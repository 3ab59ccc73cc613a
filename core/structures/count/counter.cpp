#include "core/structures/count/counter.hpp"

#include <stdexcept>
#include <utility>

#include "core/structures/count/bwt_pages.hpp"
#include "core/structures/count/psi.hpp"

namespace psidex::core {
namespace {

const counting::FrameCodec& frame_codec_of(CountKind kind) {
  constexpr std::pair<CountKind, const counting::FrameCodec*> kCodecs[] = {
      {CountKind::kPlain, &counting::kPlainCodec}, {CountKind::kWavelet, &counting::kWaveletCodec},
      {CountKind::kRrr, &counting::kRrrCodec},     {CountKind::kRle, &counting::kRleCodec},
      {CountKind::kRuns, &counting::kRunsCodec},   {CountKind::kTrie, &counting::kWaveletCodec}};
  for (const auto& [known, codec] : kCodecs) {
    if (known == kind) return *codec;
  }
  throw std::logic_error("this count kind has no structure");
}

}  // namespace

std::unique_ptr<Counter> open_counter(CountKind kind, const io::PartFile& part,
                                      const ShardShape& shape) {
  if (kind == CountKind::kPsi) return counting::open_psi(part, shape);
  return counting::open_bwt_pages(frame_codec_of(kind), part, shape);
}

std::unique_ptr<CountEncoder> make_count_encoder(CountKind kind, io::PartWriter& part,
                                                 const ShardShape& shape,
                                                 const Histogram& histogram) {
  if (kind == CountKind::kPsi) return counting::make_psi_encoder(part, shape, histogram);
  return counting::make_bwt_encoder(frame_codec_of(kind), part, shape, histogram);
}

}  // namespace psidex::core
