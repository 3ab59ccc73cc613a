#include <fmt/format.h>

#include <algorithm>

#include "core/analysis/trace/tracer.hpp"

namespace psidex {
namespace {

/// Queries wait until their texts, names and entries take this much.
constexpr std::size_t kWaitingQueryBytes = std::size_t{8} << 20;
// The more windows a batch has, the more of its seeds share a pivot. Its memory grows with the
// shards too, so these are for one shard. A long query takes less, as a server's queries must.
constexpr std::size_t kWindowsOfBatch = 65536;
constexpr std::size_t kSlicesOfBatch = 4;
constexpr std::size_t kFewestWindowsOfSlice = 64;
constexpr std::size_t kTraceTasksPerThread = 16;

}  // namespace

class TraceSearch::State {
 public:
  State(std::shared_ptr<const core::Collection> collection, const TraceOptions& trace,
        TraceSink sink, const QueryOptions& options)
      : collection_(std::move(collection)),
        trace_(trace),
        sink_(std::move(sink)),
        context_(collection_, trace.selection, options) {
    collection_->require_locate();
    collection_->require_text();
    if (trace.min_words == 0 || trace.max_occurrences == 0) {
      throw UsageError("--min-words and --max-occurrences must be at least 1");
    }
  }

  void append(std::string_view bytes) {
    // One byte too many is kept, so that end_query() can refuse the query by its name.
    current_ += bytes.substr(0, kMaxPatternBytes + 1 - current_.size());
  }

  bool end_query(std::string_view name) {
    if (current_.size() > kMaxPatternBytes) {
      flush();
      throw UsageError(fmt::format("the query '{}' is over the limit of {} MiB; trace its parts",
                                   name, kMaxPatternBytes >> 20));
    }
    Trace& trace = waiting_.emplace_back();
    trace.number = queries_++;
    trace.name = name;
    trace.text = std::exchange(current_, {});
    waiting_bytes_ += sizeof trace + trace.name.size() + trace.text.size();
    if (waiting_bytes_ >= kWaitingQueryBytes) flush();
    return !stopped_;
  }

  void flush() {
    std::vector<Trace> traces = std::exchange(waiting_, {});
    waiting_bytes_ = 0;
    if (traces.empty() || stopped_) return;
    if (!seams_) seams_ = core::read_seam_words(context_);
    const std::size_t most =
        std::max(2 * kWindowsOfBatch / kSlicesOfBatch / (collection_->share().size() + 1),
                 kFewestWindowsOfSlice);
    core::TraceWorkers workers(context_.options, [&](const QueryOptions& own) {
      return core::TraceWorker(collection_, own);
    });
    std::vector<core::QuerySlice> slices;
    std::size_t words = 0;
    for (Trace& trace : traces) {
      context_.options.stop.check();
      const auto found = std::make_shared<core::Occurrences>(trace.text, trace_);
      for (std::size_t first = 0; first == 0 || first < found->windows(); first += most) {
        const std::size_t last = std::min(first + most, found->windows());
        slices.push_back({trace, found, first, last, last == found->windows()});
        words += last - first + found->window_size();
        // The slices of a batch run at once, so no two may be of the same query.
        if (slices.back().is_last && words < kSlicesOfBatch * most && &trace != &traces.back()) {
          continue;
        }
        stopped_ = !answer(std::exchange(slices, {}), workers);
        if (stopped_) return;
        words = 0;
      }
    }
  }

 private:
  /// Returns false if the sink stopped the search.
  bool answer(std::vector<core::QuerySlice> slices, core::TraceWorkers& workers) {
    const core::SeedBatch seeds(*collection_, slices, workers);
    const std::size_t size =
        core::divide_up(slices.size(), kTraceTasksPerThread * core::threads_for(context_.options));
    const auto work = [&](std::size_t task, core::TraceWorker& worker,
                          const io::HandOver& hand_over) {
      const auto rest = std::span(slices).subspan(task * size);
      const auto own = rest.first(std::min(size, rest.size()));
      core::trace_slices(context_, *seams_, worker, own);
      hand_over([this, own] {
        return std::ranges::all_of(own, [&](const core::QuerySlice& slice) {
          return !slice.is_last || sink_(std::exchange(slice.trace, {}));
        });
      });
    };
    return workers.run(core::divide_up(slices.size(), size), 1, work);
  }

  std::shared_ptr<const core::Collection> collection_;
  TraceOptions trace_;
  TraceSink sink_;
  core::QueryContext context_;
  std::optional<core::SeamWords> seams_;
  bool stopped_ = false;
  std::string current_;
  std::vector<Trace> waiting_;
  std::size_t waiting_bytes_ = 0;
  std::uint64_t queries_ = 0;
};

TraceSearch::TraceSearch(const Index& index, const TraceOptions& trace, TraceSink sink,
                         const QueryOptions& options)
    : state_(std::make_unique<State>(index.collection_, trace, std::move(sink), options)) {}

TraceSearch::TraceSearch(TraceSearch&&) noexcept = default;
TraceSearch& TraceSearch::operator=(TraceSearch&&) noexcept = default;
TraceSearch::~TraceSearch() = default;

void TraceSearch::append(std::string_view bytes) { state_->append(bytes); }
bool TraceSearch::end_query(std::string_view name) { return state_->end_query(name); }
void TraceSearch::flush() { state_->flush(); }

Trace Index::trace(std::string_view query, const TraceOptions& trace,
                   const QueryOptions& options) const {
  Trace answer;
  const auto keep = [&](const Trace& found) {
    answer = found;
    return true;
  };
  TraceSearch search(*this, trace, keep, options);
  search.append(query);
  search.end_query();
  search.flush();
  return answer;
}

}  // namespace psidex
