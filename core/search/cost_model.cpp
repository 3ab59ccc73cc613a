#include "core/search/cost_model.hpp"

#include <algorithm>
#include <limits>

namespace psidex::core {
namespace {

constexpr double kImpossible = std::numeric_limits<double>::infinity();
constexpr double kNanosecondsPerStep = 500;

/// Reading a page from the operating system's cache, and from a disk.
constexpr double kCopiedPageCost = 10;
constexpr double kDiskPageCost = 100;
/// On a slower device, such as a network, the rounds of reads matter more than their number.
constexpr std::chrono::milliseconds kRemoteLatency{2};
/// Going to the text must save this many reads, since it also loads the dictionary and the model.
constexpr double kReadsWorthSaving = 2;
/// Reading any text decodes at least this much.
constexpr std::uint64_t kLeastDecodedBytes = 128;

/// What a scan spends on a document beside its bytes. The filter takes 3 ns for a field of few
/// values, 35 for a name and 70 for a distinct number, and placing a selected document 100 more.
constexpr double kScannedDocumentCost = 0.7;
constexpr double kFilteredDocumentCost = 0.15;

// These are measured in scanned bytes.
constexpr double kSortedCandidateBytes = 8;
/// A visit decodes a little text, together with that of its neighbours. Without stored text it
/// recovers whole blocks from the BWT.
constexpr double kVisitBytes = 80;
constexpr double kRecoveredVisitBytes = 400;
/// Visiting all of the text, block by block, takes at most this many times a scan.
constexpr double kMostVisitsOverScan = 1.5;

/// In a large shard, each range loads dictionary pages of its own. In the kernel tree, the 24
/// ranges of [A-Z]_RESUME load 445 pages more than the one range of _RESUME.
constexpr std::uint64_t kMostRangeOverhead = 32;
constexpr std::uint64_t kTextBytesPerRangeOverhead = std::uint64_t{32} << 20;
/// There, the 1.7 million rows of `ret` load 4,400 pages, each into memory that is new to the
/// process.
constexpr std::uint64_t kRowsPerLoadedPage = 384;
constexpr double kLoadedPageCost = 100;

/// Hits are spread unevenly, so a prefix is scanned only if it should hold this many times enough.
constexpr double kPrefixMargin = 4;

double fraction(std::uint64_t part, std::uint64_t whole) {
  return part >= whole ? 1 : static_cast<double>(part) / static_cast<double>(whole);
}

}  // namespace

double CostModel::locating(std::uint64_t rows) const {
  return shard_.locator() != nullptr ? shard_.locator()->cost(rows) : kImpossible;
}

double CostModel::comparing(std::uint64_t rows, std::uint64_t bytes) const {
  if (shard_.text() == nullptr) return kImpossible;
  return locating(rows) + static_cast<double>(rows) * shard_.text()->cost(bytes);
}

double CostModel::scanning(std::uint64_t bytes) const {
  if (shard_.text() == nullptr) return kImpossible;
  const double documents =
      static_cast<double>(shard_.shape().documents) * fraction(bytes, shard_.shape().length);
  return static_cast<double>(bytes) * scanned_byte() + documents * kScannedDocumentCost;
}

double CostModel::scanned_byte() const {
  return shard_.text()->cost(shard_.shape().length) / static_cast<double>(shard_.shape().length);
}

std::uint64_t CostModel::range_overhead() const {
  if (shard_.lcsa_pages() == nullptr) return 0;
  return std::min(shard_.shape().length / kTextBytesPerRangeOverhead, kMostRangeOverhead);
}

bool CostModel::weigh_text(std::uint64_t rows, std::uint64_t stalled,
                           std::uint64_t steps_ahead) const {
  // While the rows still fall fast, a step saves more than it costs. The longer they have not
  // fallen, the more rows are worth comparing.
  const std::uint64_t affordable_rows = 2 + 2 * stalled;
  const bool remote = reader_.latency() >= kRemoteLatency;
  if (!remote && rows > affordable_rows && shard_.counter() != nullptr) return false;
  if (!shard_.stores_text() || shard_.locator() == nullptr) return false;

  const ReadCounts& reads = reader_.counts();
  const std::uint64_t fetched = reads.count + reads.locate + reads.text;
  const double missing = fraction(fetched, fetched + reads.cache_hits);
  const double latency =
      remote ? static_cast<double>(reader_.latency().count()) / kNanosecondsPerStep : 0;
  const double read = std::max(reader_.wants_requests() ? kDiskPageCost : kCopiedPageCost,
                               latency / static_cast<double>(reader_.depth()));
  // The steps of a round share its wait, and many of a large batch's steps share a page.
  const double round = missing * latency * fraction(reader_.rounds(), reader_.steps());
  const double page = missing * read;
  const double step =
      shard_.counter() == nullptr
          ? extension(rows) * (1 + page / kHalvingCost)
          : 1 + round + read * fraction(reads.count + (reads.cache_hits == 0), reader_.steps());
  const double row = page + shard_.text()->cost(std::max(steps_ahead, kLeastDecodedBytes));
  if (static_cast<double>(rows) * row >
      static_cast<double>(affordable_rows) * std::max(row, step)) {
    return false;
  }
  // Only an LCSA of stride 1 has the cells in one page. Other locators take steps to find them.
  const double cells =
      shard_.lcsa_pages() != nullptr ? locating(rows) + page : locating(rows) * step;
  return cells + static_cast<double>(rows) * row + 2 * round + kReadsWorthSaving * page <
         static_cast<double>(steps_ahead) * step;
}

double CostModel::loading(std::uint64_t rows) const {
  const io::PartFile& part = shard_.part(Role::kLocate);
  const std::uint64_t resident = part.layout().resident_bytes;
  const std::uint64_t missing = resident - std::min<std::uint64_t>(resident, part.loaded_bytes());
  return kLoadedPageCost *
         static_cast<double>(std::min(missing / part.page_size(), rows / kRowsPerLoadedPage));
}

std::optional<double> CostModel::sample_listing(const Candidates& candidates,
                                                double tolerable) const {
  if (candidates.ranges.empty()) return std::nullopt;
  const RowRange largest = std::ranges::max(candidates.ranges, {}, [](const CandidateRange& range) {
                             return range.rows.size();
                           }).rows;
  const double share = fraction(largest.size(), candidates.listed);
  const std::optional<double> cost =
      shard_.locator()->sample_cost(reader_, largest, tolerable * share);
  return cost ? std::optional(*cost / share) : std::nullopt;
}

double CostModel::visiting(std::uint64_t candidates, bool reads_text,
                           std::uint64_t selected) const {
  const auto count = static_cast<double>(candidates);
  const auto length = static_cast<double>(shard_.shape().length);
  const double visit = shard_.stores_text() ? kVisitBytes : kRecoveredVisitBytes;
  const double decoded = reads_text ? std::min(count * visit, length * kMostVisitsOverScan) : 0;
  return scanned_byte() * (count * kSortedCandidateBytes + decoded) *
         fraction(selected, shard_.shape().length);
}

double CostModel::naming() const {
  return kFilteredDocumentCost * static_cast<double>(shard_.shape().documents);
}

std::uint64_t CostModel::prefix_to_scan(std::uint64_t candidates, std::uint64_t wanted) const {
  if (wanted >= candidates) return 0;
  // A scan that finds too few hits then adds at most half to the time.
  const double listing = locating(candidates) + visiting(candidates, false, shard_.shape().length);
  const double bytes = listing / scanned_byte() / 2;
  const std::uint64_t gap = shard_.shape().length / candidates;
  return kPrefixMargin * static_cast<double>(wanted * gap) < bytes
             ? static_cast<std::uint64_t>(bytes)
             : 0;
}

}  // namespace psidex::core
