#include <algorithm>

#include "core/analysis/spans/query_spans.hpp"
#include "core/execute/workers.hpp"
#include "io/machine.hpp"

namespace psidex {
namespace {

/// A longer query is answered alone, and waits in a file.
constexpr std::size_t kMaxBatchedQueryBytes = core::spans::SpanLimits{}.block_bytes;
/// A batch, and a thread's task within it, are measured by their queries' bytes, names and entries.
constexpr std::size_t kQueryBatchBytes = std::size_t{8} << 20;
constexpr std::size_t kQueryTaskBytes = std::size_t{32} << 10;
/// A thread hands over this many spans and sources at once.
constexpr std::size_t kSpansInAHandOver = 4096;

}  // namespace

class SpanSearch::State {
  using QuerySpans = core::spans::QuerySpans;

 public:
  State(std::shared_ptr<const core::Collection> collection, const SpanOptions& spans,
        SpanSinks sinks, const QueryOptions& options)
      : collection_(std::move(collection)),
        spans_(spans),
        sinks_(std::move(sinks)),
        options_(options),
        scratch_(collection_->files(), io::temporary_directory()) {
    core::spans::check_span_options(*collection_, spans, options);
  }

  void append(std::string_view bytes) {
    if (stopped_) return;
    if (current_.size() + bytes.size() <= kMaxBatchedQueryBytes) {
      current_ += bytes;
      return;
    }
    spill(current_);
    spill(bytes);
    current_.clear();
  }

  bool end_query(std::string_view name) {
    if (stopped_) return false;
    if (file_) {
      answer_long(name);
    } else {
      const std::size_t before = batch_bytes();
      batch_.push_back({held_.size(), current_.size(), name.size()});
      held_.append(current_).append(name);
      if (batch_bytes() / kQueryTaskBytes > before / kQueryTaskBytes)
        tasks_.push_back(batch_.size());
      if (batch_bytes() >= kQueryBatchBytes) flush();
    }
    current_.clear();
    return !stopped_;
  }

  std::uint64_t flush() {
    if (batch_.empty()) return found_;
    if (tasks_.back() < batch_.size()) tasks_.push_back(batch_.size());
    core::Workers<QuerySpans> workers(
        options_, [&](const QueryOptions& own) { return QuerySpans(collection_, spans_, own); });
    stopped_ =
        !workers.run(tasks_.size() - 1, 2,
                     [&](std::size_t task, QuerySpans& worker, const io::HandOver& hand_over) {
                       run_task(tasks_[task], tasks_[task + 1], worker, hand_over);
                     });
    batch_.clear();
    held_.clear();
    tasks_ = {0};
    return found_;
  }

 private:
  /// A query of the batch. Its name follows its bytes.
  struct Entry {
    std::size_t offset;
    std::size_t length;
    std::size_t name_bytes;
  };
  /// A span of a query of the batch, or the end of its spans.
  using Answer = std::pair<std::size_t, std::optional<Span>>;

  [[nodiscard]] std::size_t batch_bytes() const {
    return held_.size() + batch_.size() * sizeof(Entry);
  }

  void spill(std::string_view bytes) {
    options_.stop.check();
    if (!file_) file_ = scratch_.create();
    file_->write(spilled_, io::as_bytes(bytes));
    spilled_ += bytes.size();
  }

  void answer_long(std::string_view name) {
    spill(current_);
    const std::unique_ptr<io::ScratchFile> file = std::move(file_);
    const std::uint64_t length = std::exchange(spilled_, 0);
    flush();
    const auto pass_on = [&](const Span& span) { return report(name, length, span); };
    stopped_ = stopped_ ||
               !QuerySpans(collection_, spans_, options_).find({*file, length}, pass_on) ||
               !report_end(name, length);
  }

  /// Answers queries [first, last) of the batch.
  void run_task(std::size_t first, std::size_t last, QuerySpans& worker,
                const io::HandOver& hand_over) {
    std::vector<Answer> answers;
    std::size_t weight = 0;
    const auto send = [&] {
      hand_over([this, sent = std::exchange(answers, {})] {
        return std::ranges::all_of(sent, [&](const Answer& answer) {
          const auto [offset, length, name_bytes] = batch_[answer.first];
          const auto name = std::string_view(held_).substr(offset + length, name_bytes);
          return answer.second ? report(name, length, *answer.second) : report_end(name, length);
        });
      });
      weight = 0;
    };
    for (std::size_t query = first; query < last; ++query) {
      const auto text = std::string_view(held_).substr(batch_[query].offset, batch_[query].length);
      worker.find(text, [&](Span span) {
        weight += 1 + span.sources.size();
        answers.emplace_back(query, std::move(span));
        if (weight >= kSpansInAHandOver) send();
        return true;
      });
      answers.emplace_back(query, std::nullopt);
    }
    send();
  }

  bool report(std::string_view name, std::uint64_t length, const Span& span) {
    ++found_;
    covered_ += span.end - std::max(span.start, reached_);
    reached_ = span.end;
    return !sinks_.span || sinks_.span({answered_, name, length}, span);
  }

  bool report_end(std::string_view name, std::uint64_t length) {
    options_.stop.check();
    const SpanQuery query{answered_++, name, length};
    const std::uint64_t covered = std::exchange(covered_, 0);
    reached_ = 0;
    return !sinks_.coverage || sinks_.coverage(query, covered);
  }

  std::shared_ptr<const core::Collection> collection_;
  SpanOptions spans_;
  SpanSinks sinks_;
  QueryOptions options_;
  bool stopped_ = false;

  /// The unfinished query is spilled_ bytes in file_, if there is a file, and then current_.
  std::string current_;
  io::Scratch scratch_;
  std::unique_ptr<io::ScratchFile> file_;
  std::uint64_t spilled_ = 0;

  std::vector<Entry> batch_;
  std::string held_;
  /// The first query of each task, and the end of the last full task.
  std::vector<std::size_t> tasks_ = {0};

  std::uint64_t answered_ = 0;
  std::uint64_t found_ = 0;
  /// How many bytes of the current query its spans have covered so far, and where the spans end.
  std::uint64_t covered_ = 0;
  std::uint64_t reached_ = 0;
};

SpanSearch::SpanSearch(const Index& index, const SpanOptions& spans, SpanSinks sinks,
                       const QueryOptions& options)
    : state_(std::make_unique<State>(index.collection_, spans, std::move(sinks), options)) {}

SpanSearch::SpanSearch(SpanSearch&&) noexcept = default;
SpanSearch& SpanSearch::operator=(SpanSearch&&) noexcept = default;
SpanSearch::~SpanSearch() = default;

void SpanSearch::append(std::string_view bytes) { state_->append(bytes); }
bool SpanSearch::end_query(std::string_view name) { return state_->end_query(name); }
std::uint64_t SpanSearch::flush() { return state_->flush(); }

}  // namespace psidex
