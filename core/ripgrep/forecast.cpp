#include "core/ripgrep/forecast.hpp"

#include <algorithm>

#include "core/index/selection/input_paths.hpp"
#include "core/ripgrep/whitelist.hpp"
#include "io/glob.hpp"
#include "io/machine.hpp"

namespace psidex::core {
namespace {

constexpr std::uint64_t kForecastSamples = 32;
constexpr unsigned kMaxRipgrepThreads = 12;
/// With an index below both limits, nothing takes more than a few milliseconds.
constexpr std::uint64_t kSmallIndexBytes = std::uint64_t{16} << 20;
constexpr std::uint64_t kSmallIndexDocuments = 4096;
constexpr std::uint64_t kCandidatesAlwaysAllowed = 64;
constexpr std::uint64_t kMostQuietCandidates = 16;

// The processor's microseconds for each file.
constexpr double kRipgrepListingTime = 2;
constexpr double kCheckingTime = 2.6;
constexpr double kLoadingTime = 0.2;

/// Roughly what ripgrep's globs and types do.
bool globs_select(const RipgrepSearch& search, const std::string& path) {
  bool selects =
      std::ranges::all_of(search.globs, [](auto& glob) { return glob.starts_with('!'); });
  for (const std::string_view text : search.globs) {
    const bool is_negated = text.starts_with('!');
    const io::Glob glob(text.substr(is_negated ? 1 : 0), true);
    if (glob.matches(path, false) || (is_negated && glob.matches_directory_of(path))) {
      selects = !is_negated;
    }
  }
  return selects;
}

}  // namespace

Forecast::Forecast(const std::shared_ptr<const Collection>& collection, const RipgrepSearch& search,
                   std::span<const std::string> directories)
    : threads(std::min(io::available_cores(), kMaxRipgrepThreads)),
      most_with_watcher(collection->documents() / 6 + kCandidatesAlwaysAllowed),
      // A glob makes ripgrep search all that it matches in a candidate's directory.
      most_with_walk(collection->documents() / (search.positive_glob ? 512 : 16) +
                     kCandidatesAlwaysAllowed) {
  const Index index(collection);
  const Workload all{collection->documents(), index.info().text_bytes};
  if (all.bytes < kSmallIndexBytes && all.files < kSmallIndexDocuments) {
    budget = std::chrono::seconds(10);
    return;
  }

  const std::uint64_t samples = std::min(all.files, kForecastSamples);
  InputPaths paths(directories, false, collection->absolute());
  const BasePath absolute;
  Workload sampled;
  Workload listed;
  Workload searched;
  for (std::uint64_t sample = 0; sample < samples; ++sample) {
    const std::uint64_t document = (2 * sample + 1) * all.files / (2 * samples);
    const std::string path = index.path_of(document);
    const Workload file{1, index.document(document).length};
    sampled.add(file);
    if (!paths.holds(path, &absolute)) continue;
    listed.add(file);
    if (globs_select(search, path)) searched.add(file);
  }
  const double files_per_sample = static_cast<double>(all.files) / static_cast<double>(samples);
  const double only_listed = files_per_sample * static_cast<double>(listed.files - searched.files);
  const double theirs = (all.microseconds() * searched.microseconds() / sampled.microseconds() +
                         kRipgrepListingTime * only_listed) /
                        threads;
  const double walk =
      kLoadingTime * static_cast<double>(all.files) +
      kCheckingTime * files_per_sample * static_cast<double>(listed.files) / threads;
  may_be_tiny = listed.files == 0;
  walk_pays = theirs > 1.5 * walk && !search.max_depth;
  ripgrep_time = std::chrono::microseconds(static_cast<std::int64_t>(theirs));
  // Under --quiet ripgrep stops at the first match, and under --max-depth it may see few files.
  const bool may_end_soon = search.quiet || search.max_depth;
  budget = std::chrono::milliseconds(3) + ripgrep_time / (may_end_soon ? 100 : 10);
  if (search.quiet) {
    most_with_watcher = kMostQuietCandidates;
    most_with_walk = 0;
  }
}

}  // namespace psidex::core
