#include "tools/query/sorted_hits.hpp"

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <vector>

#include "io/number_sorter.hpp"
#include "io/spool.hpp"

namespace psidex::cli {
namespace {

constexpr std::size_t kHitBlockBytes = std::size_t{8} << 20;
constexpr std::size_t kHitSortBytes = std::size_t{32} << 20;
constexpr std::size_t kHitsAtOnce = 4096;

io::Path temporary_directory() {
  const char* directory = std::getenv("TMPDIR");
  return directory != nullptr && *directory != '\0' ? directory : "/tmp";
}

/// Converts `items` to hits, and gives them to `sink` a few thousand at a time.
template <class Item, class Convert>
void for_each_group(std::span<const Item> items, Convert convert, const HitSink& sink) {
  std::vector<Hit> hits;
  for (; !items.empty(); items = items.subspan(hits.size())) {
    hits.resize(std::min(items.size(), kHitsAtOnce));
    std::ranges::transform(items.first(hits.size()), hits.begin(), convert);
    sink(hits);
  }
}

/// Sorts hits as 64-bit keys: document, offset and length, in fields as wide as the hits need.
class HitSorter {
 public:
  void push(const Hit& hit) {
    waiting_.push(hit);
    offsets_ |= hit.place.offset;
    lengths_ |= hit.length;
  }

  void drain(const HitSink& sink) {
    // A length only serves colour, so it gives way should an offset need its bits.
    const unsigned offset_bits = std::max<unsigned>(std::bit_width(offsets_), 1);
    const unsigned length_bits = std::min<unsigned>(std::bit_width(lengths_), 63 - offset_bits);
    const std::uint64_t documents_a_pass = std::uint64_t{1} << (64 - offset_bits - length_bits);
    // There is a second pass only where a document's number outgrows the bits that are left.
    for (std::uint64_t first = 0; !waiting_.empty(); first += documents_a_pass) {
      const KeyLayout layout{first, offset_bits, length_bits};
      io::NumberSorter sorter(scratch_, kHitSortBytes);
      for (std::uint64_t left = waiting_.size() / sizeof(Hit); left > 0; --left) {
        const auto hit = waiting_.pop<Hit>();
        if (hit.place.document - first < documents_a_pass) {
          sorter.push(layout.key(hit));
        } else {
          waiting_.push(hit);
        }
      }
      sorter.drain([&](std::span<const std::uint64_t> keys) {
        for_each_group(
            keys, [&](std::uint64_t key) { return layout.hit(key); }, sink);
        return true;
      });
    }
  }

 private:
  struct KeyLayout {
    std::uint64_t first_document;
    unsigned offset_bits;
    unsigned length_bits;

    [[nodiscard]] static std::uint64_t mask(unsigned bits) {
      return (std::uint64_t{1} << bits) - 1;
    }

    [[nodiscard]] std::uint64_t key(const Hit& hit) const {
      const std::uint64_t place =
          (hit.place.document - first_document) << offset_bits | hit.place.offset;
      return place << length_bits | std::min(hit.length, mask(length_bits));
    }

    [[nodiscard]] Hit hit(std::uint64_t key) const {
      const std::uint64_t place = key >> length_bits;
      return {{first_document + (place >> offset_bits), place & mask(offset_bits)},
              key & mask(length_bits)};
    }
  };

  io::Scratch scratch_{io::system_files(), temporary_directory()};
  io::SpoolPool pool_{scratch_, kHitBlockBytes};
  io::Spool waiting_{pool_};
  std::uint64_t offsets_ = 0;  ///< The bitwise or of all.
  std::uint64_t lengths_ = 0;
};

}  // namespace

Tally sorted_hits(const Index& index, Patterns& patterns, QueryOptions options,
                  const HitSink& sink) {
  PatternBatch batch;
  if (patterns.single() && (options.sorted || options.limit == kAll)) {
    patterns.next(batch);
    const std::string& pattern = batch.patterns.front();
    options.sorted = true;
    const auto pass_on = [&](std::span<const Match> matches) {
      for_each_group(
          matches,
          [&](const Match& match) {
            return Hit{match, pattern.size()};
          },
          sink);
      return true;
    };
    return {1, index.locate(pattern, pass_on, options)};
  }

  options.sorted = options.sorted && options.limit != kAll;
  HitSorter sorter;
  const auto collect = [&](std::size_t pattern, std::span<const Match> matches) {
    for (const Match& match : matches) sorter.push({match, batch.patterns[pattern].size()});
    return true;
  };
  Tally tally;
  while (patterns.next(batch)) {
    tally.occurrences += index.locate_batch(batch.patterns, collect, options);
    tally.queries += batch.patterns.size();
  }
  sorter.drain(sink);
  return tally;
}

}  // namespace psidex::cli
