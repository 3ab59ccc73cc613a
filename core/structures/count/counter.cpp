#include "core/structures/count/counter.hpp"

#include <algorithm>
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

void BwtSource::scan(RowRange rows,
                     const std::function<void(std::span<const Symbol>)>& sink) const {
  constexpr std::uint64_t kRowsAtOnce = std::uint64_t{128} << 10;
  for (std::vector<Symbol> symbols; !rows.empty(); rows.begin += symbols.size()) {
    symbols.resize(std::min(rows.size(), kRowsAtOnce));
    read(rows.begin, symbols);
    sink(symbols);
  }
}

void write_counter(CountKind kind, io::PartWriter& part, const BwtSource& bwt, unsigned threads,
                   std::uint64_t range_pages) {
  if (kind == CountKind::kPsi) return counting::write_psi(part, bwt);
  counting::write_bwt_pages(frame_codec_of(kind), part, bwt, threads,
                            range_pages * part.payload_size());
}

}  // namespace psidex::core
