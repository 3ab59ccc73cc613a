#include "core/count/counter.hpp"

#include <stdexcept>

#include "core/count/bwt_pages.hpp"
#include "core/count/psi.hpp"

namespace psidex::core {
namespace {

struct CountStructure {
  CountKind kind;
  std::unique_ptr<Counter> (*open)(const io::PartFile&, const ShardShape&);
  std::unique_ptr<CountEncoder> (*make_encoder)(io::PartWriter&, const ShardShape&,
                                                const Histogram&);
};

template <const counting::FrameCodec& kCodec>
constexpr CountStructure paged_bwt(CountKind kind) {
  return {kind,
          [](const io::PartFile& part, const ShardShape& shape) {
            return counting::open_bwt_pages(kCodec, part, shape);
          },
          [](io::PartWriter& part, const ShardShape& shape, const Histogram& histogram) {
            return counting::make_bwt_encoder(kCodec, part, shape, histogram);
          }};
}

constexpr CountStructure kCountStructures[] = {
    paged_bwt<counting::kPlainCodec>(CountKind::kPlain),
    paged_bwt<counting::kWaveletCodec>(CountKind::kWavelet),
    paged_bwt<counting::kRrrCodec>(CountKind::kRrr),
    paged_bwt<counting::kRleCodec>(CountKind::kRle),
    paged_bwt<counting::kRunsCodec>(CountKind::kRuns),
    {CountKind::kPsi, counting::open_psi, counting::make_psi_encoder},
};

const CountStructure& count_structure(CountKind kind) {
  for (const CountStructure& structure : kCountStructures) {
    if (structure.kind == kind) return structure;
  }
  throw std::logic_error("this count kind has no structure");
}

}  // namespace

std::unique_ptr<Counter> open_counter(CountKind kind, const io::PartFile& part,
                                      const ShardShape& shape) {
  return count_structure(kind).open(part, shape);
}

std::unique_ptr<CountEncoder> make_count_encoder(CountKind kind, io::PartWriter& part,
                                                 const ShardShape& shape,
                                                 const Histogram& histogram) {
  return count_structure(kind).make_encoder(part, shape, histogram);
}

}  // namespace psidex::core
