#include <fmt/format.h>

#include <algorithm>

#include "core/analysis/trace/tracer.hpp"
#include "io/parallel.hpp"

namespace psidex {
namespace {

// A batch, and a thread's task within it, are measured by their queries' texts, names and entries.
constexpr std::size_t kTraceBatchBytes = std::size_t{8} << 20;
constexpr std::size_t kLeastTraceTaskBytes = std::size_t{4} << 10;
constexpr std::size_t kMostTraceTaskBytes = std::size_t{96} << 10;
constexpr std::size_t kTraceTasksPerThread = 4;

std::size_t bytes_of_query(const Trace& trace) {
  return sizeof trace + trace.name.size() + trace.text.size();
}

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
    Trace& trace = batch_.emplace_back();
    trace.number = queries_++;
    trace.name = name;
    trace.text = std::exchange(current_, {});
    batch_bytes_ += bytes_of_query(trace);
    if (batch_bytes_ >= kTraceBatchBytes) flush();
    return !stopped_;
  }

  void flush() {
    std::vector<Trace> batch = std::exchange(batch_, {});
    const unsigned wanted = core::threads_for(context_.options);
    const std::size_t size =
        std::clamp(std::exchange(batch_bytes_, 0) / wanted / kTraceTasksPerThread,
                   kLeastTraceTaskBytes, kMostTraceTaskBytes);
    if (batch.empty() || stopped_) return;
    std::vector<std::size_t> ends = {0};
    for (std::size_t query = 0, bytes = 0; query < batch.size(); ++query) {
      bytes += bytes_of_query(batch[query]);
      if (bytes < size && query + 1 < batch.size()) continue;
      ends.push_back(query + 1);
      bytes = 0;
    }
    const auto threads = static_cast<unsigned>(std::min<std::size_t>(ends.size() - 1, wanted));
    std::deque<core::Tracer> tracers;
    while (tracers.size() < threads) tracers.emplace_back(context_, trace_);
    const auto work = [&](std::size_t task, unsigned worker, const io::HandOver& hand_over) {
      const std::span traces = std::span(batch).subspan(ends[task], ends[task + 1] - ends[task]);
      tracers[worker].run(traces);
      hand_over([this, traces] {
        return std::ranges::all_of(traces,
                                   [&](Trace& trace) { return sink_(std::exchange(trace, {})); });
      });
    };
    stopped_ = !io::parallel_in_order(ends.size() - 1, threads > 1 ? threads : 0, 1, work);
  }

 private:
  std::shared_ptr<const core::Collection> collection_;
  TraceOptions trace_;
  TraceSink sink_;
  core::QueryContext context_;
  bool stopped_ = false;
  std::string current_;
  std::vector<Trace> batch_;
  std::size_t batch_bytes_ = 0;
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
