#include <fmt/format.h>

#include "bench/native/commands.hpp"
#include "bench/native/disk_probe.hpp"
#include "bench/native/plain_suffix_array.hpp"
#include "core/index/collection.hpp"

namespace psidex::bench {
namespace {

constexpr std::size_t kColdRounds = 5;
constexpr std::size_t kColdLengths[] = {5, 10, 20, 50, 100, 300, 1000};
constexpr std::size_t kBatchLength = 20;

/// The disk and the two indexes take turns in every round, and each round has its own patterns.
void measure_single(const Index& index, PlainSuffixArray& plain, DiskProbe& disk, Sampler& sampler,
                    std::size_t length, std::size_t per_round) {
  ReadCounts reads;
  ReadCounts plain_reads;
  std::vector<double> latencies;
  std::vector<double> times;
  std::vector<double> plain_times;
  std::vector<double> overheads;
  for (std::size_t round = 0; round < kColdRounds; ++round) {
    const std::vector<std::string> patterns = sampler.patterns(per_round, length);
    std::vector<std::uint64_t> counts;
    std::vector<std::uint64_t> plain_counts;
    const std::uint64_t before = reads.pages();
    latencies.push_back(disk.latency(5 * per_round));
    times.push_back(seconds_of([&] {
      for (const auto& one : patterns) counts.push_back(index.count(one, {.reads = &reads}));
    }));
    plain_times.push_back(seconds_of([&] {
      for (const auto& one : patterns) plain_counts.push_back(plain.count(one, plain_reads));
    }));
    require(counts == plain_counts,
            fmt::format("psidex and the plain suffix array differ at m = {}", length));
    const auto pages = static_cast<double>(std::max<std::uint64_t>(reads.pages() - before, 1));
    overheads.push_back(times.back() / (pages * latencies.back()));
  }
  const std::size_t queries = kColdRounds * per_round;
  emit(std::to_string(length),
       {{"reads", ratio(reads.pages() - reads.resident, queries)},
        {"plain_reads", ratio(plain_reads.pages(), queries)},
        {"seconds", median(times) / static_cast<double>(per_round)},
        {"plain_seconds", median(plain_times) / static_cast<double>(per_round)},
        {"latency", median(latencies)},
        {"over_latency", median(overheads)}});
}

void measure_batch(const Index& index, PlainSuffixArray& plain, DiskProbe& disk, Sampler& sampler,
                   std::size_t per_round) {
  constexpr std::size_t kCheckedEvery = 20;
  std::vector<double> disk_rates;
  std::vector<double> read_rates;
  std::vector<double> query_rates;
  for (std::size_t round = 0; round < kColdRounds; ++round) {
    const std::vector<std::string> patterns = sampler.patterns(per_round, kBatchLength);
    disk_rates.push_back(disk.throughput(15 * per_round));
    std::vector<BatchCount> answers;
    const double seconds = seconds_of([&] { answers = index.count_batch(patterns); });
    ReadCounts reads;
    for (const BatchCount& answer : answers) reads += answer.reads;
    read_rates.push_back(static_cast<double>(reads.pages()) / seconds);
    query_rates.push_back(static_cast<double>(per_round) / seconds);
    for (std::size_t query = 0; query < per_round; query += kCheckedEvery) {
      require(answers[query].count == plain.count(patterns[query], reads),
              "a batch and the plain suffix array differ");
    }
  }
  emit("batch", {{"reads_per_second", median(read_rates)},
                 {"queries_per_second", median(query_rates)},
                 {"disk_reads_per_second", median(disk_rates)}});
}

}  // namespace

void measure_cold(Words words) {
  const auto collection = std::make_shared<const core::Collection>(
      io::system_files(), words[0], OpenOptions{.cache_bytes = 0, .direct = true, .preload = true});
  const Index index(collection);
  const MappedText text(words[1]);
  const std::size_t queries = std::stoull(words[3]);
  const std::size_t page_size = index.info().page_size;
  PlainSuffixArray plain(words[2], text.view().size(), page_size);
  DiskProbe disk(collection->shards().front().part(core::Role::kCount).path(), page_size);
  // A virtual disk may have a cache of its own, which the probe and psidex should find alike.
  static_cast<void>(disk.throughput(20 * queries));

  Sampler sampler(text.view(), 1);
  for (const std::size_t length : kColdLengths) {
    measure_single(index, plain, disk, sampler, length, (queries + kColdRounds - 1) / kColdRounds);
  }
  measure_batch(index, plain, disk, sampler, 3 * queries);
}

}  // namespace psidex::bench
