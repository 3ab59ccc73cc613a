#include <algorithm>
#include <optional>
#include <string>

#include "core/analysis/repeats/repeated_windows.hpp"
#include "core/base/unicode.hpp"
#include "io/machine.hpp"
#include "io/utf8.hpp"

namespace psidex {
namespace core {
namespace {

/// Whether a range may start or end before text[at]. `text` has a whole character on either side
/// of `at`, as far as the document does.
bool is_aligned(std::string_view text, std::size_t at, Align align) {
  if (at == 0 || at == text.size()) return true;
  if (align == Align::kLine) return text[at - 1] == '\n';
  for (std::size_t back = 1; back < kMaxCharacterBytes && back <= at; ++back) {
    if (io::utf8_length(text.substr(at - back)) > back) return false;
  }
  return align == Align::kChar || !is_in_word(text, at - 1) || !is_in_word(text, at);
}

/// The first aligned offset of a document from `from` towards `to`, or `to` if there is none
/// before.
std::uint64_t next_aligned(const Collection& collection, QueryReader& reader,
                           std::uint64_t document, std::uint64_t from, std::uint64_t to,
                           Align align) {
  const std::uint64_t length = collection.extent(reader, document).length;
  const bool ascends = from < to;
  for (std::uint64_t step = 16; from != to; step = std::min<std::uint64_t>(4 * step, 64 << 10)) {
    const std::uint64_t stop =
        ascends ? from + std::min(step, to - from) : from - std::min(step, from - to);
    const std::uint64_t low = std::min(from, stop);
    const std::uint64_t begin = low - std::min<std::uint64_t>(low, kMaxCharacterBytes);
    const std::uint64_t end = std::min(std::max(from, stop) + kMaxCharacterBytes, length);
    const std::string text = collection.extract(reader, document, begin, end - begin);
    for (; from != stop; ascends ? ++from : --from) {
      if (is_aligned(text, from - begin, align)) return from;
    }
  }
  return to;
}

/// Empty for a key in dead text, which only a damaged index gives.
std::optional<Match> place_of_key(const Collection& collection, QueryReader& reader,
                                  std::uint64_t key) {
  const Region& region = std::ranges::upper_bound(collection.regions(), key, {}, &Region::key)[-1];
  const LiveShard& shard = collection.shards()[region.shard];
  const Position position = region.begin + key - region.key;
  const DocumentSpan span = shard.documents().span_at(reader, position);
  Match place{shard.first_document() + span.number, position - span.begin};
  return shard.make_live(place) ? std::optional(place) : std::nullopt;
}

}  // namespace

std::uint64_t find_repeats(const Collection& collection, std::uint64_t length,
                           const RepeatSink& sink, const RepeatOptions& options,
                           const RepeatPlan& plan) {
  io::Scratch scratch(collection.files(),
                      options.tmp.empty() ? io::temporary_directory() : options.tmp,
                      options.stop.cancel);
  PositionSet starts(scratch, end_key(collection), plan.position_bits, plan.position_memory);
  find_repeated_windows(collection, length, options, plan, scratch, starts);

  QueryReader reader(collection.store(), options.reads, options.stop);
  std::uint64_t reported = 0;
  Repeat open{kAll, 0, 0};
  const auto report = [&] {
    auto [document, begin, end] = open;
    if (begin < end && options.align != Align::kByte) {
      begin = next_aligned(collection, reader, document, begin, end, options.align);
      end = next_aligned(collection, reader, document, end, begin, options.align);
    }
    reported += begin < end ? 1 : 0;
    return begin == end || sink({document, begin, end});
  };
  bool go_on = true;
  starts.drain([&](std::uint64_t first, std::uint64_t end) {
    reader.check_stop();
    const std::optional<Match> place = place_of_key(collection, reader, first);
    if (!place) return true;
    if (place->document != open.document || place->offset > open.end) {
      go_on = report();
      open = {place->document, place->offset, 0};
    }
    open.end = place->offset + (end - first - 1) + length;
    return go_on;
  });
  if (go_on) report();
  return reported;
}

}  // namespace core

std::uint64_t Index::repeats(std::uint64_t min_length, const RepeatSink& sink,
                             const RepeatOptions& options) const {
  if (min_length == 0) throw UsageError("the least length of a repeat must be at least 1");
  collection_->require_text();
  if (min_length >= core::end_key(*collection_)) return 0;
  return core::find_repeats(*collection_, min_length, sink, options,
                            core::RepeatPlan::of(*collection_, min_length, options));
}

}  // namespace psidex
