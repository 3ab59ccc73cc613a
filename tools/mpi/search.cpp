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

/// Throws a UsageError for an option that the ranks cannot honour.
void check_options(const cli::Request& request) {
  if (request.output.explain) {
    throw UsageError("psidex-mpi has no --explain; psidex prints the same plans");
  }
  if (request.has("by") || request.has("sample")) {
    throw UsageError("psidex-mpi has neither --by nor --sample; psidex has both");
  }
  if (request.output.sam) throw UsageError("psidex-mpi has no --sam; use --bed, or psidex");
  for (const cli::Option* option : request.given) {
    if (request.has("by-range") && std::ranges::count(kRangeOptions, option->name) == 0) {
      request.refuse(fmt::format("--by-range cannot go with --{}", option->name));
    }
  }
}

class RankSearch {
 public:
  RankSearch(World& world, const cli::Request& request, cli::Output& out)
      : world_(world), request_(request), out_(out), options_(request.run), query_(request.query) {
    if (options_.threads == 0) options_.threads = io::available_cores(world.neighbours());
    const auto open = [&](core::ShardShare share) {
      return std::make_shared<core::Collection>(io::system_files(), request.index,
                                                cli::open_options(request), share);
    };
    if (request.has("by-range")) ranged_ = open({});
    const auto own = ranged_ ? ranged_ : open({world.rank(), world.size()});
    own_.emplace(own);
    const io::Message manifest(core::encode_manifest(own->manifest()));
    bool same = world.broadcast(manifest).bytes() == manifest.bytes();
    if (world.is_root()) {
      const auto whole = ranged_ ? ranged_ : open({});
      same = whole->manifest() == own->manifest();
      session_.emplace(request, out, start_, Index(whole));
    }
    if (!same) {
      throw UsageError(
          fmt::format("{} changed while the ranks opened it; try again", request.index));
    }
  }

  /// On the root rank: reads the patterns, has all ranks search them, and prints the answers.
  int run_as_root() {
    cli::Tally& tally = session_->tally;
    cli::Patterns patterns(request_, &session_->index);
    for (cli::PatternBatch batch; patterns.next(batch); out_.flush()) {
      batch.put_into(query_);
      io::Message shared = message_of(query_.crlf);
      for (const std::string& pattern : batch.patterns) shared.push_text(pattern);
      world_.broadcast(std::move(shared));
      cli::searching_batch(session_->index, query_, batch, [&] {
        tally.occurrences += request_.is(cli::kCount) ? print_counts(batch) : print_matches(batch);
      });
      tally.add_queries(*own_, query_, options_);
      for (io::Message& more : world_.gather(message_of(std::uint64_t{0}))) {
        tally.other_forms += more.pop<std::uint64_t>();
      }
    }
    world_.broadcast({});

    RankStats own{own_->total_reads(), world_.sent(), traffic_};
    if (request_.is(cli::kLocate)) own.reads += session_->total_reads();
    std::vector<RankStats> ranks;
    for (io::Message& each : world_.gather(message_of(own))) ranks.push_back(each.pop<RankStats>());
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start_;
    tally.say_hints(session_->index, request_);
    tally.say_notes();
    if (request_.output.stats) print_stats(tally, elapsed.count(), ranks);
    return tally.exit_code();
  }

  /// On the other ranks: searches each batch that run_as_root() sends, until an empty message
  /// comes.
  void run_as_worker() {
    for (io::Message shared; !(shared = world_.broadcast({})).empty();) {
      query_.crlf = shared.pop<bool>();
      for (query_.patterns.clear(); !shared.empty();) query_.patterns.push_back(shared.pop_text());
      if (request_.is(cli::kCount)) {
        gather_counts();
      } else {
        send_matches();
      }
      world_.gather(
          message_of<std::uint64_t>(ranged_ ? 0 : own_->count_other_forms(query_, options_)));
    }
    world_.gather(message_of(RankStats{own_->total_reads(), world_.sent(), traffic_}));
  }

 private:
  /// Returns each rank's terms of the counts, to the root rank.
  std::vector<io::Message> gather_counts() {
    io::Message terms;
    for (const std::uint64_t term : ranged_ ? count_by_range(world_, *ranged_, query_, traffic_)
                                            : own_->count_hits(query_, options_)) {
      terms.push(term);
    }
    return world_.gather(std::move(terms));
  }

  std::uint64_t print_counts(const cli::PatternBatch& batch) {
    std::vector<io::Message> all = gather_counts();
    std::uint64_t occurrences = 0;
    for (std::size_t pattern = 0; pattern < batch.patterns.size(); ++pattern) {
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

  void send_matches() {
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
  }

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
  const cli::Request& request_;
  cli::Output& out_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  QueryOptions options_;
  Query query_;
  /// This rank's share of the shards.
  std::optional<Index> own_;
  /// Null unless the ranks search by range.
  std::shared_ptr<core::Collection> ranged_;
  RangeTraffic traffic_;
  /// The root rank's, with all shards: for names, snippets and notes, and for printing.
  std::optional<cli::Session> session_;
};

}  // namespace

int run_search(World& world, const cli::Request& request, cli::Output& out) {
  check_options(request);
  RankSearch search(world, request, out);
  if (world.is_root()) return search.run_as_root();
  search.run_as_worker();
  return cli::kDone;
}

}  // namespace psidex::cluster
