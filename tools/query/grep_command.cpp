#include <sched.h>

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <vector>

#include "tools/commands.hpp"
#include "tools/output/ordered_tasks.hpp"
#include "tools/query/line_printer.hpp"
#include "tools/query/session.hpp"
#include "tools/query/sorted_hits.hpp"

namespace psidex::cli {
namespace {

enum class GrepMode : std::uint8_t { kLines, kCounts, kNames };
enum class ColourWhen : std::uint8_t { kAuto, kAlways, kNever };

/// Hits are printed in rounds, each cut into stretches that the threads take in turn.
constexpr std::size_t kRoundHits = 16384;
constexpr std::size_t kMinStretchHits = 16;
constexpr std::size_t kMaxStretchHits = 128;
/// Held back from each round, so that a line at its end has at least this many matches coloured.
constexpr std::size_t kHeldBackHits = 4096;

constexpr std::uint64_t kMaxGrepThreads = 64;

unsigned grep_threads(const Arguments& arguments) {
  cpu_set_t cores;
  const int available = ::sched_getaffinity(0, sizeof(cores), &cores) == 0 ? CPU_COUNT(&cores) : 8;
  return arguments.number("threads", 1, kMaxGrepThreads).value_or(std::clamp(available, 1, 8));
}

bool wants_colour(const Arguments& arguments, const Output& out) {
  const auto variable = [](const char* name) {
    const char* value = std::getenv(name);
    return std::string_view(value != nullptr ? value : "");
  };
  const ColourWhen when = arguments.choice<ColourWhen>("color").value_or(ColourWhen::kAuto);
  if (when != ColourWhen::kAuto) return when == ColourWhen::kAlways;
  return out.terminal() && variable("NO_COLOR").empty() && variable("TERM") != "dumb";
}

GrepFormat grep_format(const Arguments& arguments, const Output& out) {
  const auto around = arguments.number("context");
  const auto before = arguments.number("before-context");
  const auto after = arguments.number("after-context");
  return {.before = before.value_or(around.value_or(0)),
          .after = after.value_or(around.value_or(0)),
          .separators = around || before || after,
          .max_columns = arguments.number("max-columns", 1).value_or(kAll),
          .colour = wants_colour(arguments, out),
          .json = arguments.has("json")};
}

GrepMode grep_mode(const Arguments& arguments) {
  if (arguments.has("files-with-matches")) return GrepMode::kNames;
  return arguments.has("count") ? GrepMode::kCounts : GrepMode::kLines;
}

/// Turns hits in collection order into grep's output.
class Grep {
 public:
  Grep(const Arguments& arguments, const Index& index, Output& out)
      : index_(index),
        out_(out),
        mode_(grep_mode(arguments)),
        format_(grep_format(arguments, out)),
        printers_(grep_threads(arguments)) {}

  void take(std::span<const Hit> hits) {
    hits_.insert(hits_.end(), hits.begin(), hits.end());
    while (hits_.size() >= kRoundHits + kHeldBackHits) run_round(kRoundHits);
  }

  void finish() {
    if (!hits_.empty()) run_round(hits_.size());
    if (mode_ == GrepMode::kCounts) print_counts_before(index_.document_count());
    if (mode_ == GrepMode::kLines && format_.after > 0) resumed_printer(0, 0).finish(out_);
  }

 private:
  /// Deals with the first `count` hits, and drops them.
  void run_round(std::size_t count) {
    switch (mode_) {
      case GrepMode::kLines:
        print_lines(count);
        break;
      case GrepMode::kCounts:
        count_lines(count);
        break;
      case GrepMode::kNames:
        print_names(count);
        break;
    }
    previous_ = hits_[count - 1];
    hits_.erase(hits_.begin(), hits_.begin() + static_cast<std::ptrdiff_t>(count));
  }

  void print_lines(std::size_t count) {
    for_each_stretch(count, [&](LinePrinter& lines, Output& out, std::size_t first, std::size_t n) {
      lines.print_lines(out, std::span(hits_).subspan(first), n);
    });
  }

  void count_lines(std::size_t count) {
    std::vector<std::uint8_t> starts_line(count);
    for_each_stretch(count, [&](LinePrinter& lines, Output&, std::size_t first, std::size_t n) {
      lines.mark_lines(std::span(hits_).subspan(first, n), std::span(starts_line).subspan(first));
    });
    for (std::size_t i = 0; i < count; ++i) {
      print_counts_before(hits_[i].place.document);
      counted_lines_ += starts_line[i];
    }
  }

  void print_counts_before(std::uint64_t document) {
    for (; counted_document_ < document; ++counted_document_) {
      printer(0).print_document(out_, counted_document_, counted_lines_);
      counted_lines_ = 0;
    }
  }

  void print_names(std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) {
      const Hit* before = hit_before(i);
      if (before == nullptr || before->place.document != hits_[i].place.document) {
        printer(0).print_document(out_, hits_[i].place.document, std::nullopt);
      }
    }
  }

  /// Calls work(printer, output, first hit, number of hits) from all threads.
  template <class Work>
  void for_each_stretch(std::size_t count, Work work) {
    const auto threads = static_cast<unsigned>(printers_.size());
    const std::size_t size =
        std::clamp<std::size_t>(count / (4 * threads), kMinStretchHits, kMaxStretchHits);
    run_in_order((count + size - 1) / size, threads, out_,
                 [&](std::size_t stretch, unsigned worker, Output& out) {
                   const std::size_t first = stretch * size;
                   work(resumed_printer(worker, first), out, first, std::min(size, count - first));
                 });
  }

  [[nodiscard]] const Hit* hit_before(std::size_t i) const {
    if (i > 0) return &hits_[i - 1];
    return previous_ ? &*previous_ : nullptr;
  }

  LinePrinter& printer(unsigned worker) {
    if (!printers_[worker]) printers_[worker] = std::make_unique<LinePrinter>(index_, format_);
    return *printers_[worker];
  }

  LinePrinter& resumed_printer(unsigned worker, std::size_t first_hit) {
    printer(worker).resume(hit_before(first_hit));
    return printer(worker);
  }

  const Index& index_;
  Output& out_;
  GrepMode mode_;
  GrepFormat format_;
  std::vector<std::unique_ptr<LinePrinter>> printers_;  ///< One a thread, made when first needed.
  std::vector<Hit> hits_;
  std::optional<Hit> previous_;  ///< The hit before hits_.
  std::uint64_t counted_document_ = 0;
  std::uint64_t counted_lines_ = 0;
};

}  // namespace

int run_grep(const Arguments& arguments, Output& out) {
  const QueryOptions options = query_options(arguments);
  Patterns patterns(arguments, /*within_lines=*/true);
  const Session session(arguments, arguments.has("file") ? Access::kRandom : Access::kOnePass);
  Tally tally;
  {
    Grep grep(arguments, session.index(), out);
    tally = sorted_hits(session.index(), patterns, options,
                        [&](std::span<const Hit> hits) { grep.take(hits); });
    grep.finish();
  }
  session.finish(out, tally);
  return tally.exit_code();
}

}  // namespace psidex::cli
