#include "core/format/page_directory.hpp"
#include "core/structures/locate/c_page_reader.hpp"
#include "core/structures/locate/locator.hpp"

namespace psidex::core {
namespace {

/// A range that would fill more raw pages than this is a scan, and should not evict other pages.
constexpr std::uint64_t kLcsaScanPages = 64;

ForestSize forest_size_of(const io::PartFile& part) {
  return {part.parameter(kLcsaRules), part.parameter(kLcsaRoots)};
}

/// The locally compressed suffix array of González and Navarro, on disk.
class Lcsa final : public Locator {
 public:
  Lcsa(const io::PartFile& part, const ShardShape& shape)
      : part_(part),
        length_(shape.length),
        max_phrase_(part.parameter(kLcsaMaxPhrase)),
        forest_(part, shape.length, forest_size_of(part)),
        format_(shape, part.payload_size(), forest_size_of(part)),
        directory_(part, shape.directory) {
    part.require(max_phrase_ >= 1 && max_phrase_ <= kMaxPhrase, "its phrase cap is out of range");
  }

  bool locate(io::PageReader& reader, RowRange rows, const PositionSink& sink) const override {
    if (rows.empty()) return true;
    const io::Reuse reuse = rows.size() > kLcsaScanPages * format_.raw_cells ? io::Reuse::kUnlikely
                                                                             : io::Reuse::kLikely;
    CPageReader pages(format_, forest_, length_, max_phrase_, reader);
    bool go_on = true;
    directory_.visit_pages(reader, rows.begin, rows.end, [&](std::uint64_t page, std::uint64_t) {
      go_on = pages.read(*reader.get(part_, page, reuse), rows, sink);
      return go_on && !rows.empty();
    });
    return go_on;
  }

  void request(io::PageReader& reader, RowRange rows) const override {
    if (!rows.empty()) directory_.request(reader, rows.begin);
  }

  [[nodiscard]] double cost(std::uint64_t rows) const override {
    return 10 + static_cast<double>(rows) / 32;
  }

  [[nodiscard]] std::uint64_t cells_per_page() const override { return format_.raw_cells; }

 private:
  const io::PartFile& part_;
  std::uint64_t length_;
  std::uint64_t max_phrase_;
  Forest forest_;
  CPageFormat format_;
  PageDirectory directory_;
};

}  // namespace

std::unique_ptr<Locator> open_lcsa(const io::PartFile& part, const ShardShape& shape) {
  part.require(shape.length >= 1 && shape.length <= kMaxShardLength, "its length is out of range");
  return std::make_unique<Lcsa>(part, shape);
}

}  // namespace psidex::core
