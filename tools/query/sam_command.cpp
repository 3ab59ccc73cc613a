#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "core/match/approximate/strand.hpp"
#include "core/search/pattern.hpp"
#include "tools/commands.hpp"
#include "tools/query/session.hpp"

// locate --sam, after the Sequence Alignment/Map Format Specification, version 1.6.

namespace psidex::cli {
namespace {

constexpr std::size_t kMaxReadNameBytes = 254;
/// A pattern's primary line is for the best of its first so many hits.
constexpr std::size_t kHitsRankedForSam = 65536;
constexpr unsigned kSamUnmapped = 0x4;
constexpr unsigned kSamReverse = 0x10;
constexpr unsigned kSamSecondary = 0x100;

bool is_sam_name(std::string_view name, std::string_view not_first) {
  return !name.empty() && not_first.find(name.front()) == std::string_view::npos &&
         std::ranges::all_of(name, [](char byte) { return byte > ' ' && byte <= '~'; });
}

/// Bases as BAM stores them: in upper case, with T for U and N for any other letter.
std::string as_bam_bases(std::string bases) {
  bases = core::in_upper_case(std::move(bases));
  for (char& base : bases) {
    if (base == 'U') base = 'T';
    if (std::string_view("ACGTMRSVWYHKDB").find(base) == std::string_view::npos) base = 'N';
  }
  return bases;
}

/// The tag NM, for which a degenerate base matches only itself, and N nothing.
std::uint64_t sam_distance(std::string_view cigar, std::string_view read, std::string_view text) {
  std::uint64_t distance = 0;
  std::size_t length = 0;
  for (const char symbol : cigar) {
    if (symbol >= '0' && symbol <= '9') {
      length = 10 * length + static_cast<std::size_t>(symbol - '0');
      continue;
    }
    const bool is_gap = symbol == 'I' || symbol == 'D';
    for (std::size_t i = 0; i < length; ++i) {
      distance += is_gap || read[i] != text[i] || read[i] == 'N' ? 1 : 0;
    }
    read.remove_prefix(symbol == 'D' ? 0 : length);
    text.remove_prefix(symbol == 'I' ? 0 : length);
    length = 0;
  }
  return distance;
}

/// Names the selected documents as the references.
void print_sam_header(Session& session, Output& out) {
  out.write("@HD\tVN:1.6\tSO:unsorted\tGO:query\n");
  Query selection = session.query;
  selection.patterns.clear();
  std::set<std::string> shared_names;
  const auto print = [&](std::uint64_t number, std::uint64_t) {
    const auto& [name, length] = session.reader().document(number);
    if (length == 0) return true;
    if (!is_sam_name(name, "*=")) {
      throw UsageError(fmt::format(
          "SAM cannot name the document '{}'; leave it out with --exclude, or use --bed", name));
    }
    if (session.index.find_documents(name).size() > 1 && !shared_names.insert(name).second) {
      throw UsageError(fmt::format(
          "several documents are named '{}', which SAM cannot tell apart; use --json", name));
    }
    out.write(fmt::format("@SQ\tSN:{}\tLN:{}\n", name, length));
    return true;
  };
  session.index.documents_with(selection, {}, print);
  out.write(fmt::format("@PG\tID:psidex\tPN:psidex\tVN:{}\n", version()));
}

/// Prints the lines of one batch: for each pattern in turn its hits, or that it is unmapped.
class SamPrinter {
 public:
  SamPrinter(Session& session, const PatternBatch& batch, Output& out)
      : session_(session), batch_(batch), out_(out) {}

  void take(std::size_t pattern, std::span<const Hit> hits) {
    finish_before(pattern);
    held_.insert(held_.end(), hits.begin(), hits.end());
    if (has_primary_ || held_.size() >= kHitsRankedForSam) print_held();
  }

  void finish_before(std::size_t pattern) {
    for (; pattern_ < pattern; ++pattern_) {
      print_held();
      if (std::exchange(has_primary_, false)) continue;
      out_.write(
          fmt::format("{}\t{}\t*\t0\t0\t*\t*\t0\t0\t{}\t*\n", name(), kSamUnmapped, bases(false)));
    }
  }

 private:
  [[nodiscard]] std::string name() const {
    const PatternOrigin& origin = batch_.origins[pattern_];
    if (origin.line == 0) return batch_.patterns[pattern_].substr(0, kMaxReadNameBytes);
    if (origin.record.empty()) return std::to_string(origin.line);
    if (!is_sam_name(origin.record, "@") || origin.record.size() > kMaxReadNameBytes) {
      throw InputError(fmt::format("line {} of {}: SAM cannot hold the name '{}'", origin.line,
                                   origin.file, origin.record));
    }
    return origin.record;
  }

  [[nodiscard]] std::string bases(bool reverse) const {
    std::string read = batch_.patterns[pattern_];
    if (reverse) {
      core::sequences::reverse_and_complement(read, core::sequences::BasePairing().complements());
    }
    return as_bam_bases(std::move(read));
  }

  void print_held() {
    if (held_.empty()) return;
    if (!has_primary_) {
      const auto best = std::ranges::min_element(held_, {}, &Hit::mismatches);
      std::rotate(held_.begin(), best, best + 1);
    }
    for (const Hit& hit : held_) print(hit, std::exchange(has_primary_, true));
    held_.clear();
  }

  void print(const Hit& hit, bool is_secondary) {
    const auto [document, offset] = hit.place;
    const std::string read = bases(hit.reverse);
    const std::string cigar =
        session_.reader().cigar(session_.query, batch_.patterns[pattern_], hit);
    const std::string text = as_bam_bases(session_.extract(document, offset, hit.length));
    const std::uint64_t distance = sam_distance(cigar, read, text);
    out_.write(fmt::format("{}\t{}\t{}\t{}\t255\t{}\t*\t0\t0\t{}\t*\tNM:i:{}", name(),
                           (hit.reverse ? kSamReverse : 0) | (is_secondary ? kSamSecondary : 0),
                           session_.cached(document).name, offset + 1, cigar, read, distance));
    if (distance != hit.mismatches) out_.write(fmt::format("\tXD:i:{}", hit.mismatches));
    out_.put('\n');
  }

  Session& session_;
  const PatternBatch& batch_;
  Output& out_;
  std::size_t pattern_ = 0;
  std::vector<Hit> held_;
  bool has_primary_ = false;
};

}  // namespace

int run_locate_as_sam(const Request& request, Output& out) {
  Session session(request, out);
  print_sam_header(session, out);
  session.search_in_batches([&](const PatternBatch& batch) {
    SamPrinter printer(session, batch, out);
    const auto print = [&](std::size_t pattern, std::span<const Hit> hits) {
      printer.take(pattern, hits);
      return true;
    };
    const std::uint64_t hits = session.index.locate_hits(session.query, print, session.options);
    printer.finish_before(batch.patterns.size());
    return hits;
  });
  return session.finish();
}

}  // namespace psidex::cli
