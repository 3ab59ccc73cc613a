#include <fmt/format.h>

#include <algorithm>
#include <chrono>

#include "core/index/collection.hpp"
#include "io/machine.hpp"
#include "tools/commands.hpp"
#include "tools/mpi/commands.hpp"
#include "tools/mpi/match_stream.hpp"
#include "tools/mpi/supersteps.hpp"
#include "tools/output/json_forms.hpp"
#include "tools/query/answer_printers.hpp"
#include "tools/query/query_flags.hpp"
#include "tools/query/session.hpp"

// Each rank searches a stretch of the shards. The leader takes each pattern's answers in the order
// of the ranks, which is the order in which one process would find them. By range,
// each rank opens all shards, and has a term of each count.

namespace psidex::cluster {
namespace {

template <class T>
Payload pack(const std::vector<T>& values) {
  const io::Bytes bytes = io::bytes_of(values);
  return {bytes.begin(), bytes.end()};
}

template <class T>
T unpack(const Payload& message, std::size_t index) {
  return core::load<T>(&message.at(index * sizeof(T)));
}

/// Gives every rank the leader's patterns.
void share_patterns(World& world, std::vector<std::string>& patterns) {
  core::RecordWriter out;
  out.number(patterns.size());
  for (const std::string& pattern : patterns) out.text(pattern);
  const Payload message = world.broadcast(std::move(out.bytes));
  core::RecordReader in(message, "a message");
  patterns.resize(in.list_length());
  for (std::string& pattern : patterns) pattern = in.text();
}

struct RankStats {
  ReadCounts reads;
  std::uint64_t messages;
  RangeTraffic traffic;
};

/// The object of psidex's --stats, and after its keys those of the ranks.
void print_stats(const cli::Tally& tally, double seconds, const std::vector<RankStats>& ranks) {
  RankStats sum{};
  for (const RankStats& rank : ranks) {
    sum.reads += rank.reads;
    sum.messages += rank.messages;
    sum.traffic.passed += rank.traffic.passed;
  }
  cli::Output error(cli::write_error);
  cli::JsonWriter json(error);
  json.open().number("queries", tally.queries).number("occurrences", tally.occurrences);
  cli::write_stats(json, seconds, sum.reads)
      .number("supersteps", ranks.front().traffic.supersteps)
      .number("messages", sum.messages)
      .number("searches_passed", sum.traffic.passed)
      .open_array("ranks");
  for (const RankStats& rank : ranks) cli::write_stats(json.open(), seconds, rank.reads).close();
  json.close().close();
  error.flush();
}

class RankSearch {
 public:
  RankSearch(World& world, const cli::Arguments& arguments, cli::Output& out)
      : world_(world), options_(cli::query_options(arguments)), query_(cli::query_of(arguments)) {
    if (arguments.has("explain")) {
      throw UsageError("psidex-mpi has no --explain; psidex prints the same plans");
    }
    cli::refuse_together(arguments, "by-range",
                         {"regex", "smart-case", "word-regexp", "line-regexp", "normalize",
                          "mismatches", "both-strands", "iupac", "glob", "include", "exclude"});
    if (options_.threads == 0) options_.threads = io::available_cores(world.neighbours());
    const auto open = [&](core::ShardShare share) {
      return std::make_shared<core::Collection>(io::system_files(), arguments.operands().front(),
                                                cli::open_options(arguments), share);
    };
    const bool by_range = arguments.has("by-range");
    const auto own = by_range ? open({}) : open({world.rank(), world.size()});
    if (by_range) ranged_ = own;
    own_.emplace(own);
    const Payload manifest = core::encode_manifest(own->manifest());
    bool same = world.broadcast(manifest) == manifest;
    if (world.leads() && arguments.command().name == "count") counts_.emplace(arguments, out);
    if (world.leads() && arguments.command().name == "locate") {
      const auto whole = open({});
      same = whole->manifest() == own->manifest();
      matches_.emplace(arguments, whole_.emplace(whole), out);
    }
    if (!same) {
      throw UsageError(fmt::format("{} changed while the ranks opened it; try again",
                                   arguments.operands().front()));
    }
  }

  /// Sets the patterns for count() or locate(), and adds them to the leader's tally.
  void start(const cli::PatternBatch& batch, cli::Tally& tally) {
    query_.patterns = batch.patterns;
    if (ranged_) {
      if (world_.leads()) tally.add_queries(*own_, query_, options_);
      return;
    }
    const std::uint64_t before = std::exchange(tally.other_forms, 0);
    tally.add_queries(*own_, query_, options_);
    const Payload own = pack(std::vector{std::exchange(tally.other_forms, before)});
    for (const Payload& count : world_.gather(own)) {
      tally.other_forms += unpack<std::uint64_t>(count, 0);
    }
  }

  /// Return the occurrences, to the leader.
  std::uint64_t count(const cli::PatternBatch& batch) {
    const std::vector<std::uint64_t> own = ranged_
                                               ? count_by_range(world_, *ranged_, query_, traffic_)
                                               : own_->count_hits(query_, options_);
    const std::vector<Payload> all = world_.gather(pack(own));
    std::uint64_t occurrences = 0;
    for (std::size_t pattern = 0; counts_ && pattern < own.size(); ++pattern) {
      std::uint64_t sum = 0;
      for (const Payload& counts : all) sum += unpack<std::uint64_t>(counts, pattern);
      if (ranged_ && sum > UINT64_MAX / 2)
        io::throw_damaged(ranged_->directory(), "it has removed text that its shards do not hold");
      sum = std::min(sum, options_.limit);
      counts_->print(batch, pattern, sum);
      occurrences += sum;
    }
    return occurrences;
  }

  std::uint64_t locate(const cli::PatternBatch& batch) {
    if (matches_) return print_matches(batch);
    MatchSender sender(world_);
    const auto send = [&](std::size_t pattern, std::span<const Hit> matches) {
      sender.add(pattern, matches);
      return true;
    };
    own_->locate_hits(query_, send, options_);
    sender.finish();
    return 0;
  }

  /// Those of all ranks, to the leader. Call it last.
  std::vector<RankStats> finish() {
    matches_.reset();
    RankStats own{own_->total_reads(), world_.sent(), traffic_};
    if (whole_) own.reads += whole_->total_reads();
    std::vector<RankStats> all;
    for (const Payload& stats : world_.gather(pack(std::vector{own}))) {
      all.push_back(unpack<RankStats>(stats, 0));
    }
    return all;
  }

 private:
  std::uint64_t print_matches(const cli::PatternBatch& batch) {
    std::uint64_t occurrences = 0;
    std::vector<std::uint64_t> printed(batch.patterns.size());
    const HitSink print = [&](std::size_t pattern, std::span<const Hit> matches) {
      const auto count = std::min<std::uint64_t>(matches.size(), options_.limit - printed[pattern]);
      matches_->print(batch, pattern, matches.first(count));
      printed[pattern] += count;
      occurrences += count;
      return true;
    };
    std::vector<MatchReceiver> others;
    for (unsigned rank = 1; rank < world_.size(); ++rank) others.emplace_back(world_, rank);
    std::size_t complete = 0;
    const auto complete_patterns = [&](std::size_t end) {
      for (; complete < end; ++complete) {
        for (MatchReceiver& other : others) other.drain(complete, print);
      }
    };
    const auto print_own = [&](std::size_t pattern, std::span<const Hit> matches) {
      complete_patterns(pattern);
      return print(pattern, matches);
    };
    own_->locate_hits(query_, print_own, options_);
    complete_patterns(batch.patterns.size());
    return occurrences;
  }

  World& world_;
  QueryOptions options_;
  Query query_;
  std::optional<Index> own_;
  /// Null unless the ranks search by range.
  std::shared_ptr<const core::Collection> ranged_;
  RangeTraffic traffic_;
  /// The leader's: for names and snippets, and for printing.
  std::optional<Index> whole_;
  std::optional<cli::CountPrinter> counts_;
  std::optional<cli::MatchPrinter> matches_;
};

}  // namespace

int run_search(World& world, const cli::Arguments& arguments, cli::Output& out) {
  const auto start = std::chrono::steady_clock::now();
  const bool counting = arguments.command().name == "count";
  if (!counting) cli::require_one_source(arguments);
  std::optional<cli::Patterns> patterns;
  if (world.leads()) patterns.emplace(arguments);
  RankSearch search(world, arguments, out);
  cli::Tally tally;
  for (cli::PatternBatch batch;;) {
    if (!patterns || !patterns->next(batch)) batch = {};
    share_patterns(world, batch.patterns);
    if (batch.patterns.empty()) break;
    search.start(batch, tally);
    tally.occurrences += counting ? search.count(batch) : search.locate(batch);
    out.flush();
  }
  const std::vector<RankStats> ranks = search.finish();
  if (!world.leads()) return cli::kDone;
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  cli::print_tally(tally, false, 0, {});
  if (arguments.has("stats")) print_stats(tally, elapsed.count(), ranks);
  return tally.exit_code();
}

}  // namespace psidex::cluster
