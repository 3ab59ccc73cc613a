#include "core/analysis/spans/query_spans.hpp"

#include <algorithm>
#include <atomic>
#include <map>

#include "core/analysis/spans/span_stack.hpp"
#include "core/base/bits.hpp"
#include "core/execute/workers.hpp"
#include "io/machine.hpp"

namespace psidex::core::spans {
namespace {

constexpr std::size_t kMaxRememberedSources = std::size_t{1} << 16;
/// For a longer span, this many bytes are looked up, and the rest is compared with the text.
constexpr std::uint64_t kMaxSeedBytes = std::uint64_t{1} << 20;

/// Whether bytes [begin, end) of the strand stand at `place`.
bool goes_on_at(const Collection& collection, Reader& reader, Match place, QueryStrand& strand,
                std::uint64_t begin, std::uint64_t end) {
  if (reader.document(place.document).length - place.offset < end - begin) return false;
  const bool folded =
      collection.shards()[collection.map().first_link(place.document).shard].folded();
  reader.extract(place.document, place.offset, end - begin, [&](std::string_view text) {
    while (!text.empty()) {
      const std::string_view chunk = text.substr(0, QueryStrand::kWindowBytes);
      if (chunk != io::as_text(strand.view(begin, begin + chunk.size(), folded))) return false;
      begin += chunk.size();
      text.remove_prefix(chunk.size());
    }
    return true;
  });
  return begin == end;
}

}  // namespace

/// Merges the spans of a query's strands. The forward strand's spans are found first, from right to
/// left, and wait on a stack. The reverse strand's then come in the query's left-to-right order.
class QuerySpans::Merger {
 public:
  Merger(QuerySpans& owner, const QueryText& text, const SpanSink& sink)
      : owner_(owner),
        sink_(sink),
        forward_(text, false),
        reverse_(text, owner.spans_.both_strands),
        waiting_(owner.scratch_, owner.limits_.held_spans) {}

  bool run() {
    owner_.scan(forward_, [&](const StrandSpan& span) {
      waiting_.push(span);
      return true;
    });
    if (reverse_.reverse() &&
        !owner_.scan(reverse_, [&](const StrandSpan& span) { return merge(span); })) {
      return false;
    }
    while (!waiting_.empty()) {
      if (!offer_waiting(nullptr)) return false;
    }
    return true;
  }

 private:
  bool merge(const StrandSpan& reverse) {
    const std::uint64_t start = reverse_.length() - reverse.end;
    const std::uint64_t end = reverse_.length() - reverse.start;
    while (!waiting_.empty() && waiting_.top().start <= start) {
      if (waiting_.top().start == start && waiting_.top().end < end) break;
      if (waiting_.top().start == start && waiting_.top().end == end)
        return offer_waiting(&reverse);
      if (!offer_waiting(nullptr)) return false;
    }
    return offer({start, end, 0}, nullptr, &reverse);
  }

  bool offer_waiting(const StrandSpan* reverse) {
    const StrandSpan forward = waiting_.pop();
    return offer({forward.start, forward.end, 0}, &forward, reverse);
  }

  /// Offers come by ascending start, and the longer of two first.
  bool offer(Span span, const StrandSpan* forward, const StrandSpan* reverse) {
    if (span.end <= reached_) return true;
    reached_ = span.end;
    owner_.options_.stop.check();
    if (forward != nullptr) add(span, forward_, *forward);
    if (reverse != nullptr) add(span, reverse_, *reverse);
    std::ranges::sort(span.sources);
    return sink_(std::move(span));
  }

  void add(Span& span, QueryStrand& strand, const StrandSpan& found) {
    span.count += found.count;
    if (span.sources.size() == owner_.spans_.sources) return;
    for (const Match& place : places_of(strand, found)) {
      if (span.sources.size() == owner_.spans_.sources) break;
      span.sources.push_back({place, span.end - span.start, strand.reverse()});
    }
  }

  /// The spans of a periodic substring are copies of a few, which are located once.
  const std::vector<Match>& places_of(QueryStrand& strand, const StrandSpan& found) {
    if (remembered_ > kMaxRememberedSources) {
      places_.clear();
      remembered_ = 0;
    }
    const auto [known, added] = places_.try_emplace({strand.reverse(), found.original});
    std::vector<Match>& places = known->second;
    if (!added) return places;
    const Index index(owner_.collection_);
    std::string seed;
    strand.copy(found.start, std::min(found.end, found.start + kMaxSeedBytes), seed);
    const std::uint64_t rest = found.start + seed.size();
    const std::uint64_t wanted = std::min(owner_.spans_.sources, found.count);
    QueryOptions options = owner_.options_;
    options.limit = rest < found.end ? kAll : wanted;
    std::optional<Reader> reader;
    if (rest < found.end) reader.emplace(index, options.stop);
    const auto keep = [&](const Match& place) {
      const Match after{place.document, place.offset + seed.size()};
      if (!reader || goes_on_at(*owner_.collection_, *reader, after, strand, rest, found.end)) {
        places.push_back(place);
      }
      return places.size() < wanted;
    };
    index.locate(
        seed, [&](std::span<const Match> all) { return std::ranges::all_of(all, keep); }, options);
    if (reader) *options.reads += reader->reads();
    remembered_ += places.size() + 1;
    return places;
  }

  QuerySpans& owner_;
  const SpanSink& sink_;
  QueryStrand forward_;
  QueryStrand reverse_;
  SpanStack waiting_;
  std::uint64_t reached_ = 0;
  std::map<std::pair<bool, std::uint64_t>, std::vector<Match>> places_;
  std::size_t remembered_ = 0;
};

void check_span_options(const Collection& collection, const SpanOptions& spans,
                        const QueryOptions& options) {
  if (options.ignore_case) throw UsageError("a search for spans cannot ignore case");
  if (spans.min_length == 0) throw UsageError("the least length of a span must be 1 or more");
  if (spans.sources > 0) collection.require_locate();
}

QuerySpans::QuerySpans(std::shared_ptr<const Collection> collection, const SpanOptions& spans,
                       const QueryOptions& options, const SpanLimits& limits)
    : collection_(std::move(collection)),
      spans_(spans),
      options_({.reads = options.reads, .stop = options.stop}, options.threads),
      limits_(limits),
      scratch_(collection_->files(), io::temporary_directory()),
      matcher_(collection_, options_, spans.min_length) {}

bool QuerySpans::find(const QueryText& text, const SpanSink& sink) {
  return text.length < spans_.min_length || Merger(*this, text, sink).run();
}

bool QuerySpans::scan(const QueryStrand& strand, const StrandSpanSink& sink) {
  SpanFinder finder(matcher_, strand, spans_.min_length, strand.length());
  const std::uint64_t blocks = divide_up(strand.length(), limits_.block_bytes);
  if (blocks <= 1 || threads_for(options_) == 1) return finder.run(0, sink);

  Workers<SuffixMatcher> workers(options_, [&](const QueryOptions& own) {
    return SuffixMatcher(collection_, own, spans_.min_length);
  });
  const QueryStrand model = strand;  // The sink may move the window of `strand`.
  std::atomic<std::uint64_t> settled = strand.length();
  const auto scan_block = [&](std::size_t block, SuffixMatcher& matcher,
                              const io::HandOver& hand_over) {
    const std::uint64_t top = strand.length() - block * limits_.block_bytes;
    const std::uint64_t bottom = top - std::min(top, limits_.block_bytes);
    if (settled <= bottom) return;
    SpanFinder own(matcher, model, spans_.min_length, top, limits_.give_up_bytes);
    std::vector<StrandSpan> found;
    own.run(bottom, [&](const StrandSpan& span) {
      found.push_back(span);
      return true;
    });
    hand_over([&, bottom, reached = own.top(), found = std::move(found)] {
      const bool go_on = finder.adopt(found, reached, sink) && finder.run(bottom, sink);
      settled = finder.top();
      return go_on;
    });
  };
  return workers.run(blocks, 1, scan_block);
}

}  // namespace psidex::core::spans

namespace psidex {

std::vector<Span> Index::spans(std::string_view query, const SpanOptions& spans,
                               const QueryOptions& options) const {
  core::spans::check_span_options(*collection_, spans, options);
  std::vector<Span> all;
  core::spans::QuerySpans(collection_, spans, options).find(query, [&](Span span) {
    all.push_back(std::move(span));
    return true;
  });
  return all;
}

}  // namespace psidex
