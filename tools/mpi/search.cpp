#include <fmt/format.h>

#include <algorithm>
#include <chrono>

#include "core/index/collection.hpp"
#include "core/search/range_count.hpp"
#include "io/machine.hpp"
#include "tools/commands.hpp"
#include "tools/mpi/commands.hpp"
#include "tools/query/session.hpp"

// Each rank searches a range of the shards. The root rank takes each pattern's answers in the order
// of the ranks, which is the order in which one process would find them. By range, each rank opens
// all shards, and has a term of each count.

namespace psidex::cluster {
namespace {

/// The only options that count --by-range honours.
constexpr std::string_view kRangeOptions[] = {
    "by-range", "file",  "pattern", "hex",     "ignore-case", "crlf",      "limit",
    "json",     "cache", "direct",  "threads", "stats",       "cache-dir", "cache-dir-size"};

constexpr std::size_t kMatchMessageBytes = std::size_t{256} << 10;

/// Gives every rank the root rank's patterns.
void share_patterns(World& world, cli::PatternBatch& batch) {
  io::Message out = message_of(batch.crlf);
  for (const std::string& pattern : batch.patterns) out.push_text(pattern);
  io::Message in = world.broadcast(std::move(out));
  batch.crlf = in.pop<bool>();
  for (batch.patterns.clear(); !in.empty();) batch.patterns.push_back(in.pop_text());
}

/// Takes another rank's matches of one batch, in bounded memory. A message is a series of runs,
/// each a pattern's number, a count and that many matches. An empty message ends the batch.
struct MatchReceiver {
  /// Passes on the matches of the patterns up to and including `last`.
  void drain(World& world, std::size_t last, const HitSink& sink) {
    while (pattern <= last) {
      if (!matches.empty()) sink(pattern, matches);
      if (message.empty()) message = world.receive(from, Channel::kMatches);
      pattern = message.empty() ? SIZE_MAX : message.pop<std::size_t>();
      matches.resize(message.empty() ? 0 : message.pop<std::size_t>());
      for (Hit& match : matches) match = message.pop<Hit>();
    }
  }

  unsigned from;
  io::Message message = {};
  /// The run that was read last, and has not been passed on.
  std::size_t pattern = 0;
  std::vector<Hit> matches = {};
};

struct RangeTraffic {
  /// The rounds of work, each followed by a message from every rank to every other.
  std::uint64_t supersteps = 0;
  /// The searches that this rank has passed to another.
  std::uint64_t passed = 0;
};

/// Counts a batch by range, as one of all ranks. Returns this rank's terms of the counts.
std::vector<std::uint64_t> count_by_range(World& world, const core::Collection& collection,
                                          const Query& query, RangeTraffic& traffic) {
  using Branch = core::RangeCount::Branch;
  core::RangeCount count(collection, query, world.rank(), world.size());
  for (core::RangeCount::Outbox outbox = count.start();;) {
    ++traffic.supersteps;
    // Each message tells whether its sender has a search for anybody, so all stop together.
    const bool sends = std::ranges::any_of(outbox, [](const auto& to) { return !to.empty(); });
    bool goes_on = sends;
    std::vector<Branch> received;
    for (unsigned distance = 1; distance < world.size(); ++distance) {
      const unsigned to = (world.rank() + distance) % world.size();
      io::Message out = message_of(sends);
      for (const Branch& branch : outbox[to]) out.push(branch);
      traffic.passed += outbox[to].size();
      world.send(to, Channel::kPeer, std::move(out));

      const unsigned from = (world.rank() + world.size() - distance) % world.size();
      io::Message in = world.receive(from, Channel::kPeer);
      goes_on |= in.pop<bool>();
      while (!in.empty()) received.push_back(in.pop<Branch>());
    }
    world.flush();
    if (!goes_on) return count.terms();
    outbox = count.resume(received);
  }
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
  cli::write_error(cli::json_object([&](cli::JsonWriter& json) {
    tally.write_stats(json, seconds, sum.reads);
    json.number("supersteps", ranks.front().traffic.supersteps)
        .number("messages", sum.messages)
        .number("searches_passed", sum.traffic.passed)
        .open_array("ranks");
    for (const RankStats& rank : ranks) {
      cli::write_stats(json.open(), seconds, rank.reads);
      json.close();
    }
    json.close();
  }));
}

class RankSearch {
 public:
  RankSearch(World& world, const cli::Request& request, cli::Output& out)
      : world_(world), options_(request.run), query_(request.query) {
    if (request.output.explain) {
      throw UsageError("psidex-mpi has no --explain; psidex prints the same plans");
    }
    if (request.has("by") || request.has("sample")) {
      throw UsageError("psidex-mpi has neither --by nor --sample; psidex has both");
    }
    if (request.output.sam) throw UsageError("psidex-mpi has no --sam; use --bed, or psidex");
    const bool by_range = request.has("by-range");
    for (const cli::Option* option : request.given) {
      if (by_range && std::ranges::count(kRangeOptions, option->name) == 0) {
        request.refuse(fmt::format("--by-range cannot go with --{}", option->name));
      }
    }
    if (options_.threads == 0) options_.threads = io::available_cores(world.neighbours());
    const auto open = [&](core::ShardShare share) {
      return std::make_shared<core::Collection>(io::system_files(), request.index,
                                                cli::open_options(request), share);
    };
    const auto own = by_range ? open({}) : open({world.rank(), world.size()});
    if (by_range) ranged_ = own;
    own_.emplace(own);
    const io::Message manifest(core::encode_manifest(own->manifest()));
    bool same = world.broadcast(manifest).bytes() == manifest.bytes();
    if (world.is_root()) {
      const auto whole = request.is(cli::kLocate) ? open({}) : own;
      same = whole->manifest() == own->manifest();
      session_.emplace(request, out, std::chrono::steady_clock::now(), Index(whole));
    }
    if (!same) {
      throw UsageError(
          fmt::format("{} changed while the ranks opened it; try again", request.index));
    }
  }

  /// Sets the patterns for count() or locate(), and adds them to the root rank's tally.
  void start(const cli::PatternBatch& batch, cli::Tally& tally) {
    batch.put_into(query_);
    if (ranged_) {
      if (world_.is_root()) tally.add_queries(*own_, query_, options_);
      return;
    }
    const std::uint64_t before = std::exchange(tally.other_forms, 0);
    tally.add_queries(*own_, query_, options_);
    const io::Message own = message_of(std::exchange(tally.other_forms, before));
    for (io::Message& count : world_.gather(own)) tally.other_forms += count.pop<std::uint64_t>();
  }

  /// Return the occurrences, to the root rank.
  std::uint64_t count(const cli::PatternBatch& batch) {
    const std::vector<std::uint64_t> own = ranged_
                                               ? count_by_range(world_, *ranged_, query_, traffic_)
                                               : own_->count_hits(query_, options_);
    io::Message terms;
    for (const std::uint64_t term : own) terms.push(term);
    std::vector<io::Message> all = world_.gather(std::move(terms));
    std::uint64_t occurrences = 0;
    for (std::size_t pattern = 0; session_ && pattern < own.size(); ++pattern) {
      std::uint64_t sum = 0;
      for (io::Message& counts : all) sum += counts.pop<std::uint64_t>();
      if (ranged_ && sum > UINT64_MAX / 2)
        io::throw_damaged(ranged_->directory(), "it has removed text that its shards do not hold");
      sum = std::min(sum, options_.limit);
      cli::print_count(*session_, batch, pattern, sum);
      occurrences += sum;
    }
    return occurrences;
  }

  std::uint64_t locate(const cli::PatternBatch& batch) {
    if (session_) return print_matches(batch);
    io::Message runs;
    const auto send = [&] { world_.send(0, Channel::kMatches, std::exchange(runs, {})); };
    const auto add_run = [&](std::size_t pattern, std::span<const Hit> matches) {
      runs.push(pattern);
      runs.push(matches.size());
      for (const Hit& match : matches) runs.push(match);
      if (runs.bytes().size() >= kMatchMessageBytes) send();
      return true;
    };
    own_->locate_hits(query_, add_run, options_);
    if (!runs.empty()) send();
    send();  // The empty message that ends the batch.
    return 0;
  }

  /// Those of all ranks, to the root rank. Call it last.
  std::vector<RankStats> finish() {
    RankStats own{own_->total_reads(), world_.sent(), traffic_};
    if (session_ && session_->request.is(cli::kLocate)) own.reads += session_->total_reads();
    std::vector<RankStats> all;
    for (io::Message& stats : world_.gather(message_of(own))) all.push_back(stats.pop<RankStats>());
    return all;
  }

 private:
  std::uint64_t print_matches(const cli::PatternBatch& batch) {
    std::uint64_t occurrences = 0;
    std::vector<std::uint64_t> printed(batch.patterns.size());
    const HitSink print = [&](std::size_t pattern, std::span<const Hit> matches) {
      const auto count = std::min<std::uint64_t>(matches.size(), options_.limit - printed[pattern]);
      cli::print_hits(*session_, batch, pattern, matches.first(count));
      printed[pattern] += count;
      occurrences += count;
      return true;
    };
    std::vector<MatchReceiver> others;
    for (unsigned rank = 1; rank < world_.size(); ++rank) others.push_back({rank});
    std::size_t complete = 0;
    const auto complete_patterns = [&](std::size_t end) {
      for (; complete < end; ++complete) {
        for (MatchReceiver& other : others) other.drain(world_, complete, print);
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
  /// The root rank's: for names and snippets, and for printing.
  std::optional<cli::Session> session_;
};

}  // namespace

int run_search(World& world, const cli::Request& request, cli::Output& out) {
  const auto start = std::chrono::steady_clock::now();
  const bool counting = request.is(cli::kCount);
  std::optional<cli::Patterns> patterns;
  if (world.is_root()) patterns.emplace(request);
  RankSearch search(world, request, out);
  cli::Tally tally;
  for (cli::PatternBatch batch;;) {
    if (!patterns || !patterns->next(batch)) batch = {};
    share_patterns(world, batch);
    if (batch.patterns.empty()) break;
    search.start(batch, tally);
    tally.occurrences += counting ? search.count(batch) : search.locate(batch);
    out.flush();
  }
  const std::vector<RankStats> ranks = search.finish();
  if (!world.is_root()) return cli::kDone;
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  tally.say_notes();
  if (request.output.stats) print_stats(tally, elapsed.count(), ranks);
  return tally.exit_code();
}

}  // namespace psidex::cluster
