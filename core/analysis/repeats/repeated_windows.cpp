#include "core/analysis/repeats/repeated_windows.hpp"

#include <algorithm>
#include <cstring>
#include <deque>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "core/analysis/repeats/window_table.hpp"
#include "core/base/bits.hpp"
#include "io/parallel.hpp"

// A hash join of the windows with themselves. The text is cut into runs, and each run goes to the
// partition of its minimizer, so equal windows meet in one partition, in the collection's order.
// Each partition is then put through a WindowTable. What finds no room there is partitioned again.

namespace psidex::core {
namespace {

/// Receives a run and the key of its first window.
using RunSink = std::function<void(std::uint64_t key, std::string_view run)>;

constexpr std::uint64_t kMaxOverflowPartitions = 16;
constexpr std::size_t kRunBatchBytes = std::size_t{128} << 10;
constexpr std::size_t kRunBatchesAhead = 4;
constexpr std::size_t kMarksAtOnce = 4096;

/// Maps a minimizer to one of `count` partitions, in another way at each depth.
std::uint64_t partition_of(std::uint32_t minimizer, std::uint64_t count, unsigned depth) {
  std::uint64_t hash = (std::uint64_t{depth + 1} << 32 | minimizer) * 0xD6E8FEB86659FD93;
  hash = (hash ^ hash >> 32) * 0xD6E8FEB86659FD93;
  return (hash >> 32) * count >> 32;
}

/// A queue of runs in scratch space.
class RunPartition {
 public:
  explicit RunPartition(io::SpoolPool& pool) : runs_(pool) {}

  void add(std::uint64_t key, std::string_view run, std::uint64_t length) {
    runs_.push(key);
    runs_.push(static_cast<std::uint32_t>(run.size()));
    runs_.write(io::as_bytes(run));
    windows_ += run.size() - length + 1;
  }
  void park() { runs_.park(); }
  [[nodiscard]] std::uint64_t windows() const { return windows_; }

  void drain(const RunSink& sink) {
    io::Spool runs = std::move(runs_);
    for (std::string run; !runs.empty();) {
      const auto key = runs.pop<std::uint64_t>();
      run.resize(runs.pop<std::uint32_t>());
      runs.read(io::writable_bytes_of(run));
      sink(key, run);
    }
  }

 private:
  io::Spool runs_;
  std::uint64_t windows_ = 0;
};

/// Reads the live windows of a range of keys.
class LiveTextReader {
 public:
  LiveTextReader(const Collection& collection, std::uint64_t length, const RepeatOptions& options)
      : collection_(collection),
        length_(length),
        reader_(collection.store(), options.reads, options.stop) {}

  /// Gives `sink` the text of the windows that start at keys [from, to), a document at a time.
  void read(std::uint64_t from, std::uint64_t to, const RunSink& sink) {
    const std::span<const Region> regions = collection_.regions();
    for (auto region = std::ranges::upper_bound(regions, from, {}, &Region::key) - 1;
         region != regions.end() && region->key < to; ++region) {
      const Position begin = region->begin + std::max(from, region->key) - region->key;
      const Position end = region->begin + std::min(to, region->end_key()) - region->key;
      region->offset > 0 || region->seam != kAll ? read_fragment(*region, begin, end, sink)
                                                 : read_documents(*region, begin, end, sink);
    }
  }

 private:
  void read_documents(const Region& region, Position begin, Position end, const RunSink& sink) {
    const LiveShard& shard = collection_.shards()[region.shard];
    const Position last = std::min(end + length_ - 1, region.end);
    // The text from `loaded` to `last` is read at the first live window.
    Position loaded = kAll;
    for (Position at = begin; at < end;) {
      reader_.check_stop();
      const DocumentSpan span = shard.documents().span_at(reader_, at);
      const Position stop = std::clamp(span.end, at, last);
      if (Match place{shard.first_document() + span.number, 0};
          stop - at >= length_ && shard.make_live(place)) {
        if (loaded == kAll) {
          text_.clear();
          read_text(shard, reader_, loaded = at, last, text_);
        }
        sink(region.key + at - region.begin,
             std::string_view(text_).substr(at - loaded, stop - at));
      }
      at = stop + 1;
    }
  }

  /// A window that starts before the seam may end in a later fragment.
  void read_fragment(const Region& region, Position begin, Position end, const RunSink& sink) {
    const std::uint64_t first = region.offset_of(begin);
    const std::uint64_t stop = std::min(std::min(region.offset_of(end), region.seam) + length_ - 1,
                                        collection_.extent(reader_, region.first_document).length);
    if (stop < first + length_) return;
    sink(region.key + begin - region.begin,
         collection_.extract(reader_, region.first_document, first, stop - first));
  }

  const Collection& collection_;
  std::uint64_t length_;
  QueryReader reader_;
  std::string text_;
};

class WindowJoin {
 public:
  WindowJoin(const Collection& collection, std::uint64_t length, const RepeatOptions& options,
             const RepeatPlan& plan, io::Scratch& scratch, PositionSet& starts)
      : collection_(collection),
        shape_(length),
        options_(options),
        plan_(plan),
        pool_(scratch, plan.block_bytes),
        starts_(starts) {}

  void run() {
    for (std::uint64_t pass = 0; pass < plan_.passes; ++pass) {
      std::vector<RunPartition> partitions = distribute(pass);
      io::parallel_with(
          partitions.size(), plan_.threads,
          [&] { return WindowTable(shape_, plan_.table_windows); },
          [&](std::size_t number, WindowTable& table) { join(table, partitions[number], 0); });
    }
  }

 private:
  /// A run on its way from a reading thread to its partition. Its bytes follow.
  struct RunHeader {
    std::uint64_t key;
    std::uint32_t partition;
    std::uint32_t bytes;
  };

  [[nodiscard]] std::vector<RunPartition> make_partitions(std::uint64_t count) {
    std::vector<RunPartition> partitions;
    partitions.reserve(count);
    while (partitions.size() < count) partitions.emplace_back(pool_);
    return partitions;
  }

  /// Reads all text, and keeps the runs whose minimizers belong to this pass.
  [[nodiscard]] std::vector<RunPartition> distribute(std::uint64_t pass) {
    std::vector<RunPartition> partitions = make_partitions(plan_.partitions);
    std::deque<LiveTextReader> readers;
    while (readers.size() < plan_.threads)
      readers.emplace_back(collection_, shape_.length, options_);
    std::vector<RunSplitter> splitters(plan_.threads, RunSplitter(shape_));
    const auto store = [&](std::string_view batch) {
      for (RunHeader header{}; !batch.empty(); batch.remove_prefix(header.bytes)) {
        std::memcpy(&header, batch.data(), sizeof(header));
        batch.remove_prefix(sizeof(header));
        partitions[header.partition].add(header.key, batch.substr(0, header.bytes), shape_.length);
      }
      return true;
    };
    const auto task = [&](std::size_t number, unsigned worker, const io::HandOver& hand_over) {
      std::string batch;
      const auto flush = [&] {
        hand_over([&store, full = std::exchange(batch, {})] { return store(full); });
      };
      std::uint64_t text_key = 0;
      const RunSplitter::Sink keep = [&](std::size_t offset, std::string_view run,
                                         std::uint32_t minimizer) {
        const std::uint64_t slot = partition_of(minimizer, plan_.passes * plan_.partitions, 0);
        if (slot / plan_.partitions != pass) return;
        const RunHeader header{text_key + offset,
                               static_cast<std::uint32_t>(slot % plan_.partitions),
                               static_cast<std::uint32_t>(run.size())};
        if (batch.size() + sizeof(header) + run.size() > kRunBatchBytes) flush();
        if (batch.empty()) batch.reserve(kRunBatchBytes);
        batch.append(io::as_text(io::bytes_of(std::span(&header, 1)))).append(run);
      };
      readers[worker].read(number * plan_.task_bytes, (number + 1) * plan_.task_bytes,
                           [&](std::uint64_t key, std::string_view text) {
                             text_key = key;
                             splitters[worker].split(text, keep);
                           });
      flush();
    };
    io::parallel_in_order(divide_up(end_key(collection_), plan_.task_bytes),
                          plan_.threads > 1 ? plan_.threads : 0, kRunBatchesAhead, task);
    return partitions;
  }

  /// Finds the repeats within a partition, which has overflowed `depth` times before.
  void join(WindowTable& table, RunPartition& runs, unsigned depth) {
    const std::uint64_t windows = runs.windows();
    std::vector<RunPartition> overflow;
    {
      std::vector<std::pair<std::uint64_t, std::uint64_t>> marks;
      const auto flush_marks = [&] {
        const std::lock_guard lock(starts_mutex_);
        for (const auto& [key, count] : marks) starts_.add(key, count);
        marks.clear();
      };
      const WindowTable::OnRepeat mark = [&](std::uint64_t key, std::uint64_t source,
                                             std::uint64_t count) {
        marks.emplace_back(key, count);
        if (!options_.keep_first) marks.emplace_back(source, count);
        if (marks.size() >= kMarksAtOnce) flush_marks();
      };
      // The first overflow keeps its minimizers. A further one may be due to a single minimizer.
      RunSplitter splitter(RunShape(shape_.length, depth));
      const WindowTable::OnOverflow defer = [&](std::uint64_t key, std::string_view text) {
        if (overflow.empty()) {
          overflow = make_partitions(
              std::min(2 * windows / plan_.table_windows + 1, kMaxOverflowPartitions));
        }
        splitter.split(text,
                       [&](std::size_t offset, std::string_view run, std::uint32_t minimizer) {
                         overflow[partition_of(minimizer, overflow.size(), depth + 1)].add(
                             key + offset, run, shape_.length);
                       });
      };
      table.reset(windows);
      runs.drain([&](std::uint64_t key, std::string_view run) {
        options_.stop.check();
        table.add(key, run, mark, defer);
      });
      flush_marks();
    }
    for (RunPartition& partition : overflow) partition.park();
    for (RunPartition& partition : overflow) join(table, partition, depth + 1);
  }

  const Collection& collection_;
  RunShape shape_;
  const RepeatOptions& options_;
  const RepeatPlan& plan_;
  io::SpoolPool pool_;
  std::mutex starts_mutex_;
  PositionSet& starts_;
};

}  // namespace

void find_repeated_windows(const Collection& collection, std::uint64_t length,
                           const RepeatOptions& options, const RepeatPlan& plan,
                           io::Scratch& scratch, PositionSet& starts) {
  WindowJoin(collection, length, options, plan, scratch, starts).run();
}

}  // namespace psidex::core
